"""The measures run and count what they say; how fast is for `make bench`."""

import pickle
import sys
from pathlib import Path

import pytest

from feedercast.tools.bench import daemon, speed
from feedercast.tools.demo import victoria
from support.firmware import trained


@pytest.mark.slow
def test_a_daemon_with_one_site_holds_at_most_50_mib(monkeypatch):
    monkeypatch.setattr(daemon, "STARTS", 2)
    assert 15 < daemon.daemon_costs(trained(15), "c")["daemon MiB"] <= 50


@pytest.mark.slow
def test_the_calls_are_timed_in_a_python_of_their_own(tmp_path):
    table, job = speed.victoria_for(1)[: 70 * 96], tmp_path / "job.pickle"
    seconds = table.index.as_unit("s").astype("int64").tolist()
    job.write_bytes(pickle.dumps((table.to_dict("list"), seconds, victoria.SITE)))
    costs = speed.timed_by(Path(sys.executable), "c", job)
    assert list(costs.index) == ["reading µs", "reading and forecast µs", "training s", "training and backtest s"]
    assert (costs > 0).all()
