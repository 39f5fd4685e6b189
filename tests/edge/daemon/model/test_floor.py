"""A bundle of format 1 holds too little load to show that its site never exports. The record may."""

import numpy as np
import pytest

from support.daemon import DAY, START, STEP
from support.stored import format_1_bundle


@pytest.mark.slow
@pytest.mark.parametrize(
    ("days_before", "lowest", "has_floor"),
    [(400, 20, True), (358, 20, True), (120, 20, False), (400, -300, False)],
    ids=["a year", "a year with the days since", "only a winter", "export last summer"],
)
def test_a_year_of_the_record_gives_it_a_floor(bench, days_before, lowest, has_floor):
    site = bench(site='meter = "meter"\ncheck_meter = false\nexport_limit = 1', model=format_1_bundle("elm"))
    site.kill()
    site.sql(f"""WITH RECURSIVE days(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM days WHERE n < {days_before})
                 INSERT INTO readings (site, time, load)
                 SELECT 'elm', {START} - n * {DAY}, iif(n = 110, {lowest}, 500) FROM days""")
    site.restart()
    chance = np.random.default_rng(0)
    for day in range(START, START + 12 * DAY, DAY):  # a load so low and rough that its band reaches zero
        site.now = day + DAY
        site.send("meter", [{"time": time, "value": chance.exponential(200)} for time in range(day, day + DAY, STEP)])
    site.wait()
    assert (site.forecast["limits"]["export"]["any_time"] == 0) == has_floor
    assert (min(site.forecast["quantiles"]["q05"]) >= 0) == has_floor
