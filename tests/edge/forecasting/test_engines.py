import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from feedercast.edge.errors import ConfigError
from feedercast.edge.forecasting.forecaster import Forecaster
from support.firmware import trained
from support.shared import ROOT

C, NUMBA = "feedercast.firmware_bridge.binding", "feedercast.kernels.engine.binding"


def test_the_c_engine_is_the_default_and_needs_no_numba(tmp_path):
    trained(60).save(tmp_path / "site.fcb")
    script = """if True:
        import sys, feedercast
        forecaster = feedercast.Forecaster(feedercast.load_bundle("site.fcb"))
        forecaster.observe(forecaster.next_time, 400)
        print(forecaster.engine, len(forecaster.forecast().load), "numba" in sys.modules)"""
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path).split() == [b"c", b"24", b"False"]


@pytest.mark.slow
def test_numba_serves_where_c_was_not_built(monkeypatch):
    bundle = trained(60)
    monkeypatch.setitem(sys.modules, C, None)
    assert Forecaster(bundle).engine == "numba"


@pytest.mark.parametrize(
    ("choice", "absent", "cure"),
    [("c", [C], "C compiler"), ("numba", [NUMBA], "install it"), ("auto", [C, NUMBA], "no engine"), ("C", [], "use")],
)
def test_an_engine_that_is_not_there_is_named_with_its_cure(monkeypatch, choice, absent, cure):
    bundle = trained(60)
    for module in absent:
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ConfigError, match=cure):
        Forecaster(bundle, choice)


@pytest.mark.slow
def test_the_package_builds_with_no_compiler_and_still_carries_the_c_sources(tmp_path):
    unwanted = shutil.ignore_patterns(".*", "build", "dist", "docs", "tests", "*.egg-info", "*.so", "__pycache__")
    source = shutil.copytree(ROOT, tmp_path / "source", ignore=unwanted)
    command = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, source]
    subprocess.run(command, env=os.environ | {"CC": "no-such-compiler"}, check=True, capture_output=True)
    names = zipfile.ZipFile(next(tmp_path.glob("*.whl"))).namelist()
    assert not [name for name in names if name.endswith(".so")]
    for kept in ("CMakeLists.txt", "include/feedercast.h", "src/bundle/checks.h", "replay/cortex_m4.ld"):
        assert f"feedercast/firmware_bridge/{kept}" in names
