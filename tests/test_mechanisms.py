"""Each mechanism of the engine earns its place: an engine that is built without it fails a trial.

The trials are ordinary tests, so the rest of the suite shows that they pass with it.
"""

import ast
import os
import shutil
import subprocess
import sys
import tomllib
from functools import cache

import pytest

from support.shared import ROOT, SHARED, needs_shared, takes_long

STAGES = tomllib.loads((ROOT / "tests/mechanisms.toml").read_text())
MECHANISMS = {name: row for stage in STAGES.values() for name, row in stage.items()}
FOLDERS = ("edge", "firmware_bridge", "kernels", "tools")


def without(file, text, replacement):
    source = (ROOT / "kernels" / file).read_text()
    if not text.isidentifier():
        before, after = source.split(text)
        return before + replacement + after
    [function] = (node for node in ast.parse(source).body if getattr(node, "name", None) == text)
    lines = source.split("\n")
    lines[function.body[0].lineno - 1 : function.end_lineno] = [f"    return {replacement}"]
    return "\n".join(lines)


@cache
def names_by_file():
    return {
        path.relative_to(ROOT): [line for line in path.read_text().split("\n") if line.startswith("def test_")]
        for path in (ROOT / "tests").rglob("test_*.py")
    }


def file_with(trial):
    [path] = (path for path, tests in names_by_file().items() for test in tests if trial in test)
    return path


def test_each_row_changes_its_kernel_and_names_one_trial():
    for file, text, replacement, trial in MECHANISMS.values():
        assert without(file, text, replacement) != (ROOT / "kernels" / file).read_text() and file_with(trial)


@pytest.mark.slow
@takes_long
@needs_shared
@pytest.mark.parametrize("mechanism", MECHANISMS)
def test_its_trial_fails_without(mechanism, tmp_path):
    file, text, replacement, trial = MECHANISMS[mechanism]
    copy, package = tmp_path / "main", tmp_path / "feedercast"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "build", "*.so", "__pycache__"))
    (copy / "kernels" / file).write_text(without(file, text, replacement))
    (tmp_path / "shared").symlink_to(SHARED)
    shutil.copytree(copy / "api", package)
    for folder in FOLDERS:
        (package / folder).symlink_to(copy / folder)

    def run(*arguments):
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        return subprocess.run([sys.executable, *arguments], cwd=copy, env=environment, capture_output=True, text=True)

    built = run("setup.py", "build_ext", "--inplace")
    assert list(copy.glob("firmware_bridge/*.so")), built.stderr
    tried = run("-m", "pytest", "-x", "--tb=line", file_with(trial), "-k", trial)
    shutil.rmtree(copy)
    assert tried.returncode == pytest.ExitCode.TESTS_FAILED and " assert " in tried.stdout, tried.stdout
