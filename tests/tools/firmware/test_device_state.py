"""`export --state`, with the states that devices of each release saved."""

import subprocess

import numpy as np
import pytest

from feedercast import Forecaster
from feedercast.cli import main
from feedercast.edge.bundle.container import pack, unpack
from feedercast.kernels.codes import BUNDLE_MAGIC, STATE_MAGIC
from feedercast.tools.firmware.compact import compact
from feedercast.tools.firmware.device_state import with_saved_state
from feedercast.tools.firmware.image import image_of
from feedercast.tools.firmware.targets import run
from support.firmware import needs, trained
from support.stored import DEVICES, format_1_bundle, stored_bundle, stored_file

RELEASED = {
    "format-1/oak-compact.state": {"bundle": "format-1/oak", **DEVICES[1]["device"]},
    **{f"format-2/{name}.device": device for name, device in DEVICES[2]["devices"].items()},
}


def exported(bundle, folder, *flags):
    """Export the bundle, and build the example program."""
    bundle.save(folder / "site.fcb")
    assert main(["export", str(folder / "site.fcb"), "--c", str(folder / "c"), *map(str, flags)]) == 0
    run(
        ["cc", "-Iinclude", "example/main.c", "src/feedercast.c", "src/site_bundle.c", "-lm", "-o", "main"],
        folder / "c",
    )


def on_the_device(folder, lines=""):
    """Run the example, which resumes from `state` and saves to it. Return its forecast and its complaints."""
    done = subprocess.run(["c/main", "state"], cwd=folder, input=lines, capture_output=True, text=True, check=True)
    return np.loadtxt(done.stdout.splitlines()[1:], delimiter=","), done.stderr


def saved_by(image):
    """The state that a device seals right after its start."""
    arrays = unpack(BUNDLE_MAGIC, image.data)
    return pack(STATE_MAGIC, {"bundle": arrays["tag"], "state32": arrays["state32"]})


@pytest.mark.parametrize("name", [pytest.param(name, marks=[pytest.mark.slow] * ("oak" in name)) for name in RELEASED])
def test_a_released_devices_state_forecasts_as_the_device_did_and_can_be_carried_again(name):
    bundle, device = stored_bundle(RELEASED[name]["bundle"]), RELEASED[name]
    first = with_saved_state(bundle, stored_file(name))
    again = with_saved_state(bundle, saved_by(compact(first, trained=bundle)))
    for each in (first, again):
        assert each.history_end == device["origin"]
        assert Forecaster(each).forecast().load == pytest.approx(device["load"], rel=0.02)


@needs("cc")
def test_a_device_refuses_its_old_state_and_goes_on_from_it_in_a_new_export(tmp_path, capsys):
    device = RELEASED["format-2/elm-96.device"]
    (tmp_path / "state").write_bytes(stored_file("format-2/elm-96.device"))
    (tmp_path / "flash").write_bytes(stored_file("format-2/elm-96.device") + b"\xff" * 1000)
    exported(stored_bundle("format-2/elm"), tmp_path, "--compact", "--ram", 96, "--state", tmp_path / "flash")
    assert "stays cut" in capsys.readouterr().out
    rows, complaint = on_the_device(tmp_path)
    assert "earlier format" in complaint
    assert rows[0, 0] == device["origin"]
    assert rows[:, 1] == pytest.approx(device["load"], rel=1e-4)


@pytest.mark.slow
@needs("cc")
def test_a_state_of_todays_format_goes_from_one_export_to_the_next(tmp_path):
    bundle = trained(60)
    exported(bundle, tmp_path, "--compact", "--ram", 64)
    before, _ = on_the_device(tmp_path, f"load {bundle.history_end} 470\n")
    (tmp_path / "state").rename(tmp_path / "saved")
    exported(bundle, tmp_path, "--state", tmp_path / "saved")
    after, complaint = on_the_device(tmp_path)
    assert (after[0, 0], complaint) == (bundle.history_end + 3600, "")
    np.testing.assert_allclose(after, before, rtol=1e-4)
    assert with_saved_state(bundle, (tmp_path / "state").read_bytes()).history_end == after[0, 0]


@needs("cc")
def test_a_state_of_an_old_bundle_goes_from_python_to_a_device_and_back(tmp_path):
    bundle = format_1_bundle("elm")
    desk = Forecaster(bundle, state=stored_file("format-1/elm.state"))
    desk.observe(desk.next_time, 470.0)
    (tmp_path / "state").write_bytes(desk.state())
    exported(bundle, tmp_path)
    rows, complaint = on_the_device(tmp_path)
    assert (rows[0, 0], complaint) == (desk.next_time, "")
    assert rows[:, 1] == pytest.approx(desk.forecast().load, rel=1e-6)
    assert Forecaster(bundle, state=(tmp_path / "state").read_bytes()).next_time == desk.next_time


@pytest.mark.parametrize("folder", ["format-1", "format-2"])
def test_a_plain_state_of_a_release_is_carried_whole(folder):
    bundle, saved = stored_bundle(f"{folder}/elm"), stored_file(f"{folder}/elm.state")
    both = Forecaster(with_saved_state(bundle, saved)), Forecaster(bundle, state=saved)
    forecasts = (each.forecast().load for each in both)
    np.testing.assert_array_equal(*forecasts)


@pytest.mark.parametrize(
    ("saved", "words"),
    [
        (lambda: stored_file("format-1/oak-compact.state"), "no export of this bundle"),
        (lambda: stored_file("format-1/elm.state"), "no export of this bundle"),
        (lambda: saved_by(image_of(trained(60), float32=True)), "no export of this bundle"),
        (lambda: stored_file("format-2/elm-96.device")[:-8], "cut off"),
        (lambda: b"\xff" * 100, "not a feedercast state"),
    ],
)
def test_a_state_that_is_damaged_or_another_bundles_is_refused_by_name(saved, words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    stored_bundle("format-2/cerne").save("site.fcb")
    (tmp_path / "saved").write_bytes(saved())
    assert main(["export", "site.fcb", "--c", "out", "--state", "saved"]) == 1
    assert f"saved: {words}" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
