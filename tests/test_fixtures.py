"""What users stored with a released format must open whole. Never change a folder of `fixtures/`.

When a new format is released, add one from `tests/`:  python test_fixtures.py fixtures/format-N
"""

import gzip
import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest

from feedercast import Forecaster, load_bundle, train
from feedercast.edge.record.reader import Record
from feedercast.edge.times import iso
from feedercast.kernels.codes import FORMAT_VERSION
from support.daemon import DAY, PLAIN, START, ZONE, Bench
from support.synthetic import synthetic_history

FIXTURES = Path(__file__).with_name("fixtures")
SETTINGS = {"top": "commands = true", "site": f'{PLAIN}\ngate = "10:00"\nimport_limit = 700'}
END = START + 2 * DAY
PAPERS = ("cerne", "dong-lou", "binh", "rashidi")


@pytest.fixture(params=sorted(FIXTURES.iterdir()), ids=lambda folder: folder.name)
def stored(request, tmp_path):
    for packed in request.param.rglob("*.gz"):
        file = tmp_path / packed.relative_to(request.param).with_suffix("")
        file.parent.mkdir(exist_ok=True)
        file.write_bytes(gzip.decompress(packed.read_bytes()))
    return tmp_path, json.loads((request.param / "expected.json").read_text())


def test_each_earlier_format_has_its_fixture():
    assert all((FIXTURES / f"format-{older}" / "expected.json").is_file() for older in range(1, FORMAT_VERSION))


def test_bundles_and_saved_states_forecast_as_they_did(stored):
    folder, expected = stored
    for name in ("elm", *PAPERS):
        assert Forecaster(load_bundle(folder / f"{name}.fcb")).forecast().load == pytest.approx(
            expected[name], rel=0.02
        )
    resumed = Forecaster(load_bundle(folder / "elm.fcb"), state=(folder / "elm.state").read_bytes())
    assert resumed.forecast().load == pytest.approx(expected["resumed"], rel=0.02)


def test_a_daemon_resumes_from_the_state_directory_with_all_of_its_record(stored):
    folder, expected = stored
    bench = Bench(folder, now=END + 60, **SETTINGS)
    assert bench.forecast["load"] == pytest.approx(expected["published"], rel=0.02)
    *earlier, (kind, origin, load) = expected["record"]["forecasts"]
    issued_again = [kind, origin, pytest.approx(load, rel=0.02)]  # since the daemon starts in that very slot
    assert record_of(bench) == expected["record"] | {"forecasts": [*earlier, issued_again]}


def record_of(bench):
    with Record(bench.config.state) as record:
        return {
            "readings": [list(reading) for reading in bench.readings().items()],
            "temperature": float(np.nansum(record.weather("elm").between(START, END).columns["temperature"]).round(6)),
            "exclusions": [list(period) for period in record.exclusions("elm")],
            "forecasts": [[kept.kind, kept.origin, float(kept.load[0])] for kept in record.forecasts("elm")],
        }


def write_fixture(target, folder):
    bench = Bench(folder, **SETTINGS)
    bench.live(START, END)
    assert bench.command(command="exclude", **{"from": iso(START + DAY), "to": iso(START + DAY + 7200)})["ok"]
    expected = {"published": bench.forecast["load"], "record": record_of(bench)}
    bench.daemon.store.close()

    for method in PAPERS:
        train(synthetic_history(60, 60), timezone=ZONE, country="DE", method=method).save(folder / f"{method}.fcb")
    for name in ("elm", *PAPERS):
        expected[name] = Forecaster(load_bundle(folder / f"{name}.fcb")).forecast().load.round(2).tolist()
    forecaster = Forecaster(load_bundle(folder / "elm.fcb"))
    forecaster.observe(START + DAY, 450.0)
    (folder / "elm.state").write_bytes(forecaster.state())
    expected["resumed"] = forecaster.forecast().load.round(2).tolist()

    for file in (*folder.glob("*.fcb"), folder / "elm.state", *folder.glob("*/*.sqlite")):
        packed = target / f"{file.relative_to(folder)}.gz"
        packed.parent.mkdir(parents=True, exist_ok=True)
        packed.write_bytes(gzip.compress(file.read_bytes(), mtime=0))
    (target / "expected.json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        write_fixture(Path(sys.argv[1]), Path(scratch))
