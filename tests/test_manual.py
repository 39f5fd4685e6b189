"""The manual's commands and the docstrings' examples run, and its links lead somewhere."""

import doctest
import importlib
import re
import shlex
import shutil
import subprocess

import pytest

from feedercast import cli, load_bundle
from feedercast.edge.config import load_config
from feedercast.edge.config.event_file import read_event_file
from support.broker import Broker, needs_mosquitto
from support.firmware import needs
from support.manual import Reader, as_a_newcomer, furnish
from support.open_meteo import MockOpenMeteo
from support.pages import DOCS, PAGES, blocks_in, commands_of, examples, without_a_job
from support.shared import ROOT

FROM_NOTHING = README, TUTORIAL = ROOT / "README.md", ROOT / "docs/tutorial.md"
WITH_DOCTESTS = [
    ".".join(("feedercast", *file.relative_to(ROOT).with_suffix("").parts)).replace("feedercast.api", "feedercast")
    for folder in ("api", "edge", "firmware_bridge", "kernels", "tools")
    for file in sorted((ROOT / folder).rglob("*.py"))
    if ">>> " in file.read_text("utf-8")
]


@pytest.fixture(scope="module")
def furnished(tmp_path_factory):
    furnish(folder := tmp_path_factory.mktemp("furnished"))
    return folder


def without_numbers(text):
    """A better engine may give other numbers, and columns are as wide as their numbers."""
    return " ".join(re.sub(r"[<>]?\d[\d.]*", "0", text).split())


@pytest.mark.slow
@pytest.mark.parametrize("page", [README, pytest.param(TUTORIAL, marks=needs_mosquitto)], ids=lambda page: page.name)
def test_a_newcomer_sees_what_the_page_shows(page, tmp_path):
    (folder := tmp_path / "empty").mkdir()
    printed = without_numbers(as_a_newcomer(page.read_text(), folder))
    shown = [without_numbers(line) for block in blocks_in(page.read_text(), "text") for line in block.splitlines()]
    assert shown and [line for line in shown if line not in printed] == []
    window = without_numbers("elm import Tue 22 Jul 17:00-21:00")
    assert printed.count(window) == (2 if page == README else 4)  # the daemon finds the same two as the desk


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(examples(page.read_text()))], ids=lambda page: page.name
)
def test_the_commands_run(page, furnished, tmp_path, monkeypatch):
    """A page's blocks follow on from each other, and a command within its text stands alone."""
    found = list(examples(page.read_text()))
    blocks = [example for example in found if example[0] != "inline" and page not in FROM_NOTHING]
    stories = [blocks, *([example] for example in found if example[0] == "inline")]
    with MockOpenMeteo() as weather:
        for number, story in enumerate(filter(None, stories)):
            monkeypatch.chdir(shutil.copytree(furnished, tmp_path / str(number)))
            with Broker(tmp_path / str(number)) as broker:
                reader = Reader(broker, weather)
                for language, code in story:
                    reader.follow(language, code)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_page_has_a_command_that_no_test_runs(page):
    """Give a new command a test, and a job in tests/support/pages.py."""
    assert without_a_job(page.read_text()) == []


def test_a_command_is_found_wherever_it_stands():
    page = """Use `feedercast check`, or `feedercast run
a.toml [--part NAME]`, with `gate = "10:00"`. Then `git pull`, and `make install`.
```console
$ make demo
# feedercast init a.fcb
feedercast status prints this
# systemctl stop feedercast
```"""
    assert list(examples(page)) == [("inline", "feedercast run a.toml"), ("sh", "feedercast init a.fcb")]
    assert without_a_job(page) == ["git pull", "make install", "systemctl stop feedercast"]


def test_no_block_of_commands_is_in_a_language_that_the_tests_pass_over():
    fences = [fence for page in PAGES for fence in re.findall(r"(?m)^ *```.*", page.read_text())[::2]]
    followed, only_shown = {"sh", "console", "python", "c", "toml", "csv"}, {"text", "json", "yaml", "ini"}
    assert {fence.removeprefix("```") for fence in fences} <= followed | only_shown


def test_the_flags_that_the_users_pages_name_exist():
    """A flag after a command's name must be that command's, also where the line is too incomplete to run."""
    parsers = {name: cli.parser_for(name)._subparsers._group_actions[0].choices[name] for name in cli.COMMANDS}
    flags = {name: set(parser._option_string_actions) for name, parser in parsers.items()}
    flags[""] = {"--version"}.union(*flags.values())
    own = rf"`(?:feedercast |make )?(?:({'|'.join(cli.COMMANDS)})\s|(?=--))([^`]*)`"
    pages = (page for page in PAGES if page.stem not in ("accuracy", "developing", "performance"))
    phrases = [phrase for page in pages for phrase in re.findall(own, page.read_text())]
    named = {(name, flag) for name, words in phrases for flag in re.findall(r"--[\w-]+", words)}
    assert {("", "--timezone"), ("status", "--serve"), ("demo", "--timezone")} <= named
    assert [(name, flag) for name, flag in named if flag not in flags[name]] == []


def shown_in(language):
    return [pytest.param(block, id=page.name) for page in PAGES for block in blocks_in(page.read_text(), language)]


@pytest.mark.parametrize("config", shown_in("toml"))
def test_the_configs_load(config, tmp_path):
    (file := tmp_path / "sites.toml").write_text(config, "utf-8")
    assert load_config(file).sites


@pytest.mark.slow
@pytest.mark.parametrize("events", shown_in("csv"))
def test_the_files_of_events_are_read(events, furnished, tmp_path):
    (file := tmp_path / "events.csv").write_text(events, "utf-8")
    assert len(read_event_file(file, load_bundle(furnished / "elm.fcb"))) == len(events.splitlines()) - 1


@pytest.mark.slow
@needs("cc")
def test_the_firmwares_examples_compile(furnished, tmp_path):
    transformer = ["--rating", "630", "--cooling", "distribution"]
    assert cli.main(["export", str(furnished / "site.fcb"), "--c", str(tmp_path), *transformer]) == 0
    site, heat = blocks_in((ROOT / "docs/firmware.md").read_text(), "c")
    declarations, calls = heat.split("\n\n")
    caller = "void heat_example(fc_real mean_load, fc_real air, const fc_real *air_ahead, fc_span day)"
    (source := tmp_path / "manual.c").write_text(f"#include <math.h>\n{site}{declarations}\n{caller} {{\n{calls}}}\n")
    subprocess.run(["cc", "-std=c99", "-Wall", "-Werror", "-fsyntax-only", f"-I{tmp_path}/include", source], check=True)


@pytest.mark.slow
@needs("sqlite3")
def test_a_copy_of_the_record_can_be_exported(furnished, tmp_path):
    [command] = commands_of("copy")
    subprocess.run(shlex.split(command), cwd=(state := shutil.copytree(furnished / "site-state", tmp_path / "a")))
    (copy := tmp_path / "b").mkdir()
    (state / "copy.sqlite").rename(copy / "record.sqlite")
    assert cli.main(["export", str(copy), "--csv", str(tmp_path / "csv")]) == 0


@pytest.mark.parametrize("module", WITH_DOCTESTS)
def test_the_docstrings_examples_hold(module):
    results = doctest.testmod(importlib.import_module(module.removesuffix(".__init__")))
    assert results.attempted and not results.failed


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_readme_lists_every_page():
    assert [page.name for page in DOCS if f"(docs/{page.name}" not in README.read_text()] == []
