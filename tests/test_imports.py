"""Imports point one way through every folder, each class has a name of its own, and the daemon stays light."""

import ast
import subprocess
import sys
from collections import Counter

import pytest

from support.shared import ROOT

# A folder may import only those above it. This is the order in which data runs, so there can be no cycle.
ORDER = """
    kernels kernels/core kernels/screening kernels/papers kernels/model kernels/effects kernels/uncertainty
    kernels/heat kernels/engine firmware_bridge
    edge edge/spelling edge/bundle edge/bundle/upgrades
    edge/forecasting edge/messages edge/congestion edge/payloads edge/outputs edge/config
    edge/mqtt edge/record/database edge/record/tables edge/record
    edge/daemon/intake edge/daemon/publish edge/daemon/model edge/daemon/site edge/daemon
    edge/fleet_view edge/commissioning edge/commands
    tools tools/wording
    tools/reading/columns tools/reading/formats tools/reading/time tools/reading/load tools/reading/inputs tools/reading
    tools/training/material tools/training/methods tools/training tools/evaluation
    tools/explain tools/records tools/fleet tools/weather tools/report tools/firmware
    tools/firmware/translator tools/energy tools/outlook
    tools/demo tools/commands tools/trials tools/trials/claims tools/bench
""".split()  # noqa: SIM905
# A bundle is converted as it is opened, with the checks and the blank state of its own folder.
EXCEPTIONS = {("edge/bundle", "edge/bundle/upgrades")}
# Every part of the reader takes its options and its vocabulary, which import none of them.
EXCEPTIONS |= {(folder, "tools/reading") for folder in ORDER if folder.startswith("tools/reading/")}
# The same holds for a site's parts, and the daemon's clock, health, traffic and file watch.
EXCEPTIONS |= {(folder, "edge/daemon") for folder in ORDER if folder.startswith("edge/daemon/")}
LIBRARIES = {
    "kernels": {"numpy", "numba", "llvmlite"},
    "firmware_bridge": {"numpy", "cffi"},
    "edge": {"numpy", "paho", "tomli"},
}
SOURCES = [path for top in ("kernels", "firmware_bridge", "edge", "tools") for path in (ROOT / top).rglob("*.py")]


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def folder_of(name):
    """The source folder that holds an imported name; None for a library's, or the package's own."""
    package, *parts = name.split(".")
    while parts and not ROOT.joinpath(*parts).is_dir():
        parts.pop()
    return "/".join(parts) if package == "feedercast" and parts else None


def test_every_folder_has_its_place():
    assert {path.parent.relative_to(ROOT).as_posix() for path in SOURCES} == set(ORDER)


def test_no_source_folder_escapes_these_tests():
    tops = {path.parent.name for path in ROOT.glob("*/__init__.py")}
    assert tops == {"api"} | {folder.partition("/")[0] for folder in ORDER}


@pytest.mark.slow
def test_the_public_face_holds_no_folder_and_only_the_benchmarks_import_its_command():
    assert {path.parent.name for path in (ROOT / "api").rglob("*.py")} == {"api"}
    users = [path for path in SOURCES if any(name.startswith("feedercast.cli") for name in imported_by(path))]
    assert {path.parent.name for path in users} <= {"bench"}


def test_no_file_lies_loose_in_tools():
    assert [path.name for path in (ROOT / "tools").glob("*.py")] == ["__init__.py"]


@pytest.mark.parametrize("folder", ORDER)
def test_imports_point_one_way(folder):
    used = {folder_of(name) for path in (ROOT / folder).glob("*.py") for name in imported_by(path)} - {None}
    assert {(folder, other) for other in used if ORDER.index(other) > ORDER.index(folder)} <= EXCEPTIONS


@pytest.mark.parametrize("top", LIBRARIES)
def test_what_runs_at_the_site_needs_few_libraries(top):
    used = {name.partition(".")[0] for path in (ROOT / top).rglob("*.py") for name in imported_by(path)}
    assert used - sys.stdlib_module_names - {"feedercast"} <= LIBRARIES[top]


def test_no_two_classes_share_a_name():
    trees = [ast.parse(path.read_text()) for path in (*SOURCES, *(ROOT / "api").glob("*.py"))]
    names = Counter(node.name for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


@pytest.mark.parametrize("command", ["run", "init", "check", "status", "inspect", "congestion"])
def test_the_site_s_commands_load_none_of_the_desk_s_libraries(command):
    program = f"import sys; from feedercast import Forecaster, cli; cli.parser_for({command!r}); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "numpy" in loaded
    assert not {"pandas", "rich", "holidays", "scipy", "numba"} & set(loaded)
