import io
import json
import re
import subprocess

import numpy as np
import pandas as pd
import pytest

from feedercast.cli import main
from feedercast.edge.forecasting.forecaster import Forecaster
from feedercast.tools.firmware.targets import run
from support import everything
from support.firmware import history, needs, trained


@pytest.fixture
def site(tmp_path):
    """Its name would end a C comment."""
    bundle = everything.bundle()
    bundle = bundle.with_arrays({"about": json.dumps(bundle.about | {"site": "a*/\n#error ??/"}).encode()})
    bundle.save(tmp_path / "site.fcb")
    return bundle


@pytest.mark.slow
@needs("cmake", "cc")
def test_the_exported_example_builds_forecasts_and_resumes(site, tmp_path):
    assert main(["export", str(tmp_path / "site.fcb"), "--c", str(tmp_path / "out")]) == 0
    run(["cmake", "-S", "out", "-B", "build", "-DCMAKE_BUILD_TYPE=Debug"], tmp_path)
    run(["cmake", "--build", "build"], tmp_path)

    desk = Forecaster(site)
    for load in (410.0, 385.5):
        time = desk.next_time
        lines = (
            f"weather {time + 7200} -3 nan nan nan nan\nknown {time + 7200} 0 60\nload {time} {load}\nload {time} 1\n"
        )
        done = subprocess.run(["build/example", "state"], cwd=tmp_path, input=lines, capture_output=True, text=True)
        desk.set_weather([time + 7200], temperature=[-3])
        desk.set_known([time + 7200], price=[60])
        desk.observe(time, load)
        assert (done.returncode, done.stderr) == (0, "load: that slot has been observed\n")
        printed = pd.read_csv(io.StringIO(done.stdout))
        np.testing.assert_array_equal(printed["time"], desk.forecast().times)
        np.testing.assert_allclose(printed["forecast"], desk.forecast().load, rtol=1e-6)


def test_an_export_replaces_an_earlier_one_but_nothing_else(site, tmp_path, capsys):
    export, header = ["export", str(tmp_path / "site.fcb"), "--c"], tmp_path / "out/include/feedercast.h"
    assert main([*export, str(tmp_path / "out"), "--compact"]) == 0
    assert "\n#define FC_FLOAT32" in header.read_text()
    assert main([*export, str(tmp_path / "out")]) == 0
    assert "\n#define FC_FLOAT32" not in header.read_text()

    (tmp_path / "CMakeLists.txt").write_text("the firmware's own")
    assert main([*export, str(tmp_path)]) == 1
    assert "holds other files" in capsys.readouterr().err
    assert (tmp_path / "CMakeLists.txt").read_text() == "the firmware's own"


def test_an_export_fits_its_budget_and_says_what_that_costs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    trained(60).save("site.fcb")
    history(60)[: 65 * 24].to_csv("load.csv", index_label="time")
    history(60)[: 45 * 24].to_csv("old.csv", index_label="time")
    export = ["export", "site.fcb", "--c", "out", "--compact", "--ram", "48"]
    for more, measured_on in (([], "own last 22 days"), (["--data", "load.csv"], "On 20 days after")):
        assert main([*export, *more]) == 0
        said = capsys.readouterr().out
        cut, whole, change = map(float, re.search(r"is ([\d.]+) kW, .* ([\d.]+) \((.*)%\)", said).groups())
        assert measured_on in said
        assert "- the slow bank stays as trained" in said
        assert cut != whole
        assert change == pytest.approx(100 * (cut / whole - 1), abs=0.2)
    sizes = re.findall(r"_SIZE (\d+)", (tmp_path / "out/include/site_bundle.h").read_text())
    assert 40 * 1024 < sum(map(int, sizes)) <= 46 * 1024

    assert main([*export, "--data", "old.csv"]) == 1
    assert "less than a day of load after" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["absent.fcb", "--c", "out"], "absent.fcb"),
        (["site.fcb", "--c", "site.fcb"], "Not a directory"),
        (["site.fcb", "--csv", "out", "--compact"], "--compact goes with --c"),
        (["site.fcb", "--c", "out", "--ram", "96"], "--ram and --data go with --compact"),
        (["site.fcb", "--c", "out", "--compact", "--ram", "0"], "the smallest that it fits is --ram"),
        (["site.fcb", "--c", "out", "--compact", "--data", "absent.csv"], "absent.csv"),
    ],
)
def test_a_mistake_gives_one_line(site, tmp_path, monkeypatch, capsys, words, message):
    monkeypatch.chdir(tmp_path)
    assert main(["export", *words]) == 1
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
