"""The commands that test the code and measure the manual's figures run, each on a small part of its work.

These tests check that a command comes to its table. They check no figure, and no time.
"""

import json
import re
import sys

import pytest

from feedercast.tools.training.starting_values import FILE as STARTING_VALUES
from support.broker import needs_mosquitto
from support.firmware import needs
from support.pages import commands_of
from support.shared import ROOT, SHARED, needs_shared
from support.shell import run

pytestmark = pytest.mark.slow

FEW_SITES = {
    "data": ["liander-435"],
    "data/edge": ["london-street"],
    "data/city": ["balgowlah-north", "bankstown"],
    "data/issued": ["netherlands"],
    "data/transformer": ["india-transformer"],
}
LATER_START = "test_start = 2019-12-16", "test_start = 2020-04-06"  # The transformer is tested for a week.
NEEDS_ARM = needs("cc", "arm-none-eabi-gcc", "qemu-system-arm")
# A row has a part of the command, the flags that make it small, and a pattern of what it must print.
FIGURES = [
    (r"score.py.*--edge", "--sites london-street", r"london-street +\d"),
    (r"score.py.*--city", "--sites bankstown", r"bankstown +\d"),
    (r"score.py", "--sites liander-435", r"liander-435 +\d"),
    (r"days.py.*--edge", "--sites london-street", r"london-street +\d"),
    (r"days.py", "--sites liander-435", r"liander-435 +\d"),
    (r"service.py young", "--data ../shared/data", r"day 28 +\d"),
    (r"service.py switched", "--data ../shared/data/city", r"3 hours on +\d"),
    (r"service.py issued", "--data ../shared/data/issued", r"first 3 weeks +\d"),
    (r"cases.py", "", r"holds +growth_is_load"),
    (r"trials ", "", r"(?s)extra_banks: .*geometric mean +\d"),
    (r"trials.claims", "--only methods binh --cases", r"(?s)\| MAE \| \d.*liander-435 +\d.*\| Binh \|"),
    (r"trials.congestion", "", r"All sites\nHeld, pooled: \d"),
    (r"trials.heat", "", r"All sites\nPooled over \d"),
    (r"trials.top_oil", "", r"700 +\d"),
    (r"trials.retraining", "", r"gefcom-01 +0\.\d"),
    (r"trials.neighbours", "", r"bankstown +\d"),
    (r"trials.starting_values", "--out values.json && cat values.json", r'"means":\{"\w+":\[.*"covariances"'),
    (r"bench operations parity", "", r"(?s)GFLOP/s +\d.*parity: .*liander-435 +\d"),
    (r"bench compact ram cortex-m4", "", r"(?s)compact: .*ram: .*london-street +\d.*stack +\d"),
    (r"bench speed", "", r"daemon MiB +[\d.]+ +\d"),
    (r"bench.reading", "--years 1", r"local, German +\d"),
]
ONE_ROUND = "from feedercast.tools.bench import __main__, daemon, speed; speed.ROUNDS = daemon.STARTS = 1"
INSTEAD = {
    "python ../": "python -B ../",  # Python must leave no files in ../shared.
    "-m feedercast.tools.bench speed": f"-c '{ONE_ROUND}; __main__.main()' speed",  # No flag makes it small.
}
NEEDS = {"shared|operations|compact": needs_shared, "operations": needs("valgrind", "objdump"), "cortex": NEEDS_ARM}


def few_sites(folder, *further):
    """Return a folder beside a `shared` that lists few sites. It links to their files, which stay where they are."""
    for name, sites in FEW_SITES.items():
        (small := folder / "shared" / name).mkdir(parents=True)
        tables = re.split(r"(?m)^(?=\[)", (SHARED / name / "sites.toml").read_text())
        wanted = tuple(f"[{site}]" for site in (*sites, *further))
        (small / "sites.toml").write_text("".join(t for t in tables if t.startswith(wanted)).replace(*LATER_START))
        for part in {"sites", "forecasts", "errors.csv.gz"} & {file.name for file in (SHARED / name).iterdir()}:
            (small / part).symlink_to(SHARED / name / part)
    (folder / "shared/bench").symlink_to(SHARED / "bench")
    (folder / "here").mkdir()
    return folder / "here"


def measuring_commands():
    """Yield each command, and again with each flag that its comment offers after the word `also`."""
    for line in commands_of("figures"):
        command, _, comment = (part.strip() for part in line.partition("#"))
        marks = [mark for pattern, mark in NEEDS.items() if re.search(pattern, command)]
        for flags in ["", *re.findall(r"--[^,]+", comment.partition("also")[2])]:
            yield pytest.param(f"{command} {flags}", marks=marks, id=f"{command} {flags}".strip())


@pytest.mark.parametrize("command", list(measuring_commands()))
def test_a_measuring_command_prints_its_table(command, tmp_path):
    small, table = next((row[1:] for row in FIGURES if re.search(row[0], command)), (None, None))
    assert table, "add a row for this command to FIGURES"
    further = ["gefcom-01"] if "retraining" in command else []  # It needs a site with a year to test on.
    here, before = few_sites(tmp_path, *further) if SHARED.is_dir() else tmp_path, STARTING_VALUES.read_bytes()
    for typed, other in INSTEAD.items():
        command = command.replace(typed, other)
    assert re.search(table, printed := run(f"{command} {small}", here)), printed
    assert STARTING_VALUES.read_bytes() == before


@needs_shared
def test_our_half_of_the_race_with_the_peers_reads_their_timings(tmp_path):
    """The peers are too large to install here, so made-up timings stand for them, in the form that peers.py prints."""
    [command] = commands_of("peers")
    theirs, ours = command.split("|")
    peers = re.findall(r"peers.py (\S+) --speed", theirs)
    timing = {"site": "liander-435", "gate": "midnight", "fit_seconds": 2.0, "forecast_seconds": 0.5}
    here = few_sites(tmp_path, "victoria")
    (here / "timings").write_text("".join(json.dumps(timing | {"peer": peer}) + "\n" for peer in peers))
    assert re.search(rf"(?s){' +'.join(peers)}\n.*times as fast +\d", run(f"cat timings | {ours}", here))
    usage = run("python -B ../shared/bench/peers.py --help", here)
    assert all(word in usage for word in (*peers, "--speed"))


def make(command, tmp_path, pick="", flags="", statuses=(0,)):
    """Run a target in the checkout with the tests' own environment, which make is told not to install again."""
    only = f"-p no:cacheprovider --basetemp={tmp_path / 'inner'} -k '{pick}'"
    words = f"{command} FLAGS='{flags}' VENV={sys.prefix} --assume-old={sys.prefix}/.installed"
    return run(words, ROOT, statuses, PYTEST_ADDOPTS=only)


# The tests cannot all run within themselves. A row has a target's FLAGS, the tests to pick, and what it must print.
TARGETS = {
    "make test-slow": ("-n 0 tests/deploy", "agree or is_refused", r"1 passed"),
    "make test-all": ("-n 0 tests/deploy", "agree or is_refused", r"(?s)1 passed.*1 passed"),
    "make lint": ("", "", r"(?s)Success: no issues.*All checks passed.*already formatted"),
    "make soak": ("", "test_no_plan_is_lost_and_none_invented[39]", r"1 passed"),  # Only the soak has that seed.
    # Its measures are among FIGURES, so here their names are only parsed.
    "make parity": ("--help", "test_sites_on_several_threads", r"(?s)1 passed.*usage: "),
}


@needs("make")
@pytest.mark.parametrize("command", commands_of("make"))
def test_a_target_runs_its_checks(command, tmp_path):
    flags, pick, result = TARGETS[command]
    assert re.search(result, printed := make(command, tmp_path, pick, flags)), printed


@needs_mosquitto
@needs("make")
def test_make_bench_fleet_serves_the_sites_that_its_flags_ask_for(tmp_path):
    """The pages differ only in the counts of sites. A busy machine may miss the target, and then make gives 2."""
    [command] = {re.sub(r' FLAGS="[\d ]+"', "", each) for each in commands_of("fleet")}
    printed = make(command, tmp_path, flags="2", statuses=(0, 2))
    assert re.search(r"(?s)2 sites.*worst slot s, now: at most \d+: (met|MISSED)", printed), printed
