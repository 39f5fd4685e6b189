"""The manual's commands and the docstrings' examples run, and its links lead somewhere."""

import doctest
import importlib
import re
import runpy
import shutil
import sys

import pytest

from feedercast import cli
from support.broker import Broker, needs_mosquitto
from support.manual import Reader, as_a_newcomer, blocks_in, examples, furnish, typed_lines
from support.open_meteo import MockOpenMeteo
from support.shared import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FROM_NOTHING = README, TUTORIAL = ROOT / "README.md", ROOT / "docs/tutorial.md"
# These change the machine. tests/test_wheel.py and tests/deploy check what they install.
SET_UP = ("python3 -m venv", "pip install", "useradd", "install -D", "sed -i", "cp ", "systemctl", "docker compose")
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


@pytest.mark.filterwarnings("ignore:.*found in sys.modules")
def test_the_commands_that_take_too_long_to_run_exist_with_their_flags(monkeypatch, capsys):
    consoles = (block for page in PAGES for block in blocks_in(page.read_text(), "console"))
    lines = [line for block in consoles for line in typed_lines(block) if not line.startswith(SET_UP)]
    monkeypatch.setattr(sys, "argv", ["trial", "--help"])
    for line in lines:
        if module := re.match(r"python -m (\S+)", line):
            with pytest.raises(SystemExit, match="0"):
                runpy.run_module(module[1], run_name="__main__")
            assert set(re.findall(r"--[\w-]+", line)) <= set(re.findall(r"--[\w-]+", capsys.readouterr().out)), line
        elif script := re.search(r"\.\./shared/\S+\.py", line):
            assert (ROOT / script[0]).exists() or not (ROOT / "../shared").exists(), line
        else:
            assert re.match(r"make |(/opt/feedercast/bin/)?feedercast ", line), f"no test follows {line}"
    targets = {target for page in PAGES for target in re.findall(r"(?:`|\$ )make ([\w-]+)", page.read_text())}
    assert "demo" in targets and targets <= set(re.findall(r"(?m)^([\w-]+):", (ROOT / "Makefile").read_text()))


def test_a_command_is_found_wherever_it_stands():
    page = """Use `feedercast check`, or `feedercast run
a.toml [--part NAME]`.
```console
$ make demo
# /opt/feedercast/bin/feedercast init a.fcb
feedercast status prints this
```"""
    assert list(examples(page)) == [("inline", "feedercast run a.toml"), ("sh", "feedercast init a.fcb")]


def test_the_flags_that_the_users_pages_name_exist():
    parsers = (cli.parser_for(name)._subparsers._group_actions[0].choices[name] for name in cli.COMMANDS)
    flags = {flag for parser in parsers for flag in parser._option_string_actions}
    own = rf"`(?:feedercast )?(?:(?:{'|'.join(cli.COMMANDS)}) |(?=--))[^`]*`"
    pages = (page for page in PAGES if page.stem not in ("accuracy", "developing", "performance"))
    named = {flag for page in pages for flag in re.findall(r"--[\w-]+", " ".join(re.findall(own, page.read_text())))}
    assert "--timezone" in named and named - flags == set()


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
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name}" not in README.read_text()] == []
