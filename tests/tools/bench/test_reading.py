import sys
from pathlib import Path

import pytest

from feedercast.tools.bench.reading import cost_of, write


@pytest.mark.slow
def test_a_year_of_minutes_is_written_read_and_measured(tmp_path):
    write(path := tmp_path / "load.csv", "register", years=1)
    cost = cost_of(Path(sys.executable), path)
    assert (cost.summary["unit"], cost.summary["count"]) == ("kW", pytest.approx(365 * 96, abs=5))
    assert cost.summary["mean"] == pytest.approx(1400, abs=1)
    assert cost.mib > path.stat().st_size / 2**20
