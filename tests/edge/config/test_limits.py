import math
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from feedercast.edge.config import load_config
from feedercast.edge.errors import ConfigError
from support.daemon import STEP, ZONE, bundle, write_config


def limits(folder, rules, start, hours, standing="import_limit = 600"):
    """By side and local time."""
    site = load_config(write_config(folder, site=f"{standing}\nlimits = [{rules}]")).sites[0]
    first = int(datetime.fromisoformat(start).replace(tzinfo=ZoneInfo(ZONE)).timestamp())
    times = first + np.arange(0, hours * 3600, STEP)
    local = [datetime.fromtimestamp(time, ZoneInfo(ZONE)) for time in times]
    found = site.limit_schedule.by_slot(bundle(), times)
    return {side: list(zip(local, values.tolist(), strict=True)) for side, values in found.items()}


def test_a_season_runs_over_the_new_year_and_takes_in_its_last_day(tmp_path):
    found = limits(tmp_path, '{ season = "11-01/02-29", import = 700 }', "2027-10-01", 24 * 200)
    assert all(limit == (700 if time.month in (11, 12, 1, 2) else 600) for time, limit in found["import"])


@pytest.mark.parametrize("week", ["2025-03-27", "2025-10-23", "2025-12-29"])
def test_a_night_belongs_to_the_day_on_which_it_begins_also_when_the_clocks_change(tmp_path, week):
    found = limits(tmp_path, '{ days = "Sat-Mon", hours = "22:00-06:00", export = 50 }', week, 24 * 7)
    for time, limit in found["export"]:
        evening = time.replace(tzinfo=None) - timedelta(hours=22)
        assert limit == (50 if evening.hour < 8 and evening.weekday() in (5, 6, 0) else math.inf), time


def test_the_last_rule_counts_and_a_slot_has_the_lowest_limit_of_its_minutes(tmp_path):
    rules = """{ hours = "00:10-24:00", import = 800 },
               { from = 2025-06-02T01:10:00, to = "2025-06-02T00:00Z", import = 400 },
               { from = "2025-06-02T01:30", to = 2025-06-02, import = "none" }"""
    found = limits(tmp_path, rules, "2025-06-02", 25)["import"]
    assert [limit for _, limit in found] == [600, 800, 400, *[math.inf] * 45, 600, 800]


def test_a_side_without_a_limit_in_any_slot_is_left_out(tmp_path):
    rules = '{ from = "2025-07-01", to = "9999-12-31", export = 5 }, { import = inf }'
    assert limits(tmp_path, rules, "2025-06-30", 24) == {}
    assert list(limits(tmp_path, rules, "2025-06-30", 25)) == ["export"]


@pytest.mark.parametrize(
    ("rule", "cure"),
    [
        ('season = "11-01/03-31"', "needs `import` or `export`"),
        ('import = 1, season = "31-03/01-11"', "month-day"),
        ('import = 1, days = "weekend"', "mon-fri"),
        ('import = 1, hours = "16-19"', "16:00-19:00"),
        ("export = -5", "give a positive number"),
        ('import = 1, from = "2025-06-02", to = "2025-06-01"', "must be before"),
        ("import_limit = 1", "unknown key"),
    ],
)
def test_a_wrong_rule_gets_its_cure(tmp_path, rule, cure):
    with pytest.raises(ConfigError, match=f"site elm: limits.*{cure}"):
        limits(tmp_path, f"{{ {rule} }}", "2025-06-02", 1)
