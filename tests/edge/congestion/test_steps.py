"""The engine follows a step within hours. The site names it, and is not called clear on the strength of it."""

import json
from itertools import pairwise

import numpy as np
import pytest

from feedercast import Forecaster, train
from feedercast.cli import main
from feedercast.edge.amounts import Amount
from feedercast.edge.congestion.heat import Transformer
from feedercast.edge.congestion.judge import Grounds, Terms, judge
from feedercast.edge.congestion.limits import LimitSchedule
from feedercast.edge.congestion.transformer import transformer_in
from feedercast.edge.forecasting.forecast import READS_NOTHING
from feedercast.edge.record.reader import Record
from feedercast.edge.times import iso
from feedercast.tools.report import sources
from feedercast.tools.training.material.series import feed
from support import running
from support.daemon import DAY, HOUR, PLAIN, START, STEP, Bench, frame

NOON = START + 12 * HOUR
CALM = f'{PLAIN}\nimport_limit = 760\ndata = "load.csv"'


def from_files(site, until, change):
    """The list from a file of the same readings."""
    table = frame(START, until + 3 * DAY)
    loads = [change(int(time.timestamp()), load) for time, load in table.load.iloc[: (until - START) // STEP].items()]
    table["load"] = np.array(loads + [None] * (len(table) - len(loads)), float)
    table.to_csv(site.path.with_name("load.csv"), index_label="time")
    main(["congestion", str(site.path), "--out", str(out := site.path.with_name("desk.json"))])
    return json.loads(out.read_text())


@pytest.mark.slow
def test_a_site_is_not_judged_from_its_first_reading_of_nothing_to_its_last(wired):
    site, back = wired(CALM), NOON + 10 * DAY

    def dead(time, load):
        return None if time == NOON + 4 * DAY else 0.0 if NOON <= time < back else load

    site.live(START, NOON)
    assert site.listing(status=0)["clear"] == from_files(site, NOON, dead)["clear"] == ["elm"]
    stops = [NOON, NOON + STEP, NOON + 31 * HOUR, NOON + 4 * DAY + STEP, NOON + 8 * DAY, back]
    for start, stop in pairwise(stops):
        site.published.clear()
        site.live(start, stop, dead)
        verdicts = [each["verdict"] for each in site.all("feedercast/elm/forecast") if each["origin"] > iso(NOON)]
        assert {(day["state"], *day["not_judged"]) for each in verdicts for day in each["days"]} == {
            ("not judged", READS_NOTHING)
        }
        site.restart()
        assert site.listing(status=1)["not_judged"] == from_files(site, stop, dead)["not_judged"]
    assert max(site.forecast["load"]) < 1 and site.forecast["fallback"] == "none"
    site.live(back, back + HOUR, dead)
    assert site.listing(status=0)["clear"] == from_files(site, back + HOUR, dead)["clear"] == ["elm"]


def lowered(time, load):
    return load * (0.6 if time >= NOON else 1)


def test_a_step_down_is_named_and_watched_until_an_event_explains_it(wired, capsys):
    site = wired(CALM.replace("760", "540"))
    site.live(START, NOON + 3 * HOUR, lowered)
    (step,) = site.status["steps"]
    assert (step["time"], step["until"], site.status["state"]) == (iso(NOON), None, "ok")
    assert step["change"] == pytest.approx(-0.4 * frame(NOON, NOON + 3 * HOUR).load.mean(), rel=0.1)
    words = f"the load fell by {-step['change']:.0f} kW at 2025-03-24 12:00"
    listing = site.listing(status=0)
    assert listing["verdicts"] == {"elm": "to watch"}
    assert listing["warnings"] == {"elm": f"{words}, and its earlier level would pass the import limit"}
    assert from_files(site, NOON + 3 * HOUR, lowered)["warnings"] == listing["warnings"]
    capsys.readouterr()
    assert main(["status", str(site.path)]) == 1 and f"step: {words}\n" in capsys.readouterr().out
    assert main(["forecast", str(site.path)]) == 0 and f"note: {words}\n" in capsys.readouterr().err
    assert site.sql("SELECT time FROM steps") == [(NOON,)]

    site.command(command="add_event", name="works", change="-40%", **{"from": iso(NOON), "to": iso(NOON + 5 * DAY)})
    assert (
        site.listing(status=0)["clear"] == ["elm"] and not site.status["steps"] and not site.sql("SELECT * FROM steps")
    )
    assert site.status["events"] == [{"name": "works", "from": iso(NOON), "to": iso(NOON + 5 * DAY)}]


def test_the_record_keeps_more_steps_than_the_engine_also_from_a_backlog(tmp_path):
    site, starts = Bench(tmp_path, site=CALM), [NOON + 6 * DAY * number + HOUR * (number % 5) for number in range(11)]
    sizes = dict(zip(starts, [0.5, 2.2, 0.3, 1.5, 3.5, 0.6, 1.8, 0.4, 2.8, 0.5, 1.6], strict=True))
    table = frame(START, end := starts[-1] + DAY)
    for start, size in sizes.items():
        table.loc[iso(start) : iso(start + 4 * HOUR - 1), "load"] *= size
    table.to_csv(tmp_path / "load.csv", index_label="time")
    assert main(["backfill", str(site.path)]) == 0
    site.now = end
    for _ in range(2):
        site.restart()
        site.wait()
        with Record(site.config.state) as record:
            assert [step[:2] for step in record.steps("elm")] == [(start, start + 4 * HOUR) for start in starts]
    found = [
        each for each in sources.from_record(site.config.state, "elm", sources.Period(), {}).incidents if each.change
    ]
    assert [each.change > 0 for each in found] == [size > 1 for size in sizes.values()]


def verdict_on(forecast, bundle, transformer=None, day=0, **limits):
    schedule = LimitSchedule({side: Amount(limit) for side, limit in limits.items()}, transformer=transformer)
    heat = transformer and Transformer(bundle, transformer).forecast(forecast, np.full(len(forecast.load), 10.0))
    return judge(bundle, forecast, Terms(schedule, 0.9, None, heat), Grounds((), None), forecast.origin).days[day]


def after(day, *factors, hours=24):
    """The forecast of that day, when the load has been multiplied by each factor from the day that goes with it."""
    table = running.history().copy()
    for start, factor in factors:
        table.loc[running.series().times >= running.day(start), "load"] *= factor
    return running.run_to(day, table).forecast(hours=hours)


def test_a_step_up_that_is_not_believed_yet_is_watched_if_it_would_pass_the_limit():
    """Load of over four times the usual is no switching, and is believed only after 15 hours."""
    forecast, peak = after(3, (2.8, 7), hours=48), after(3).peak
    assert forecast.between(forecast.origin + 2 * HOUR, forecast.end).peak < 1.5 * peak
    tomorrow = [verdict_on(forecast, running.trained(), day=1, **{"import": size * peak}) for size in (3, 12)]
    assert [day.state for day in tomorrow] == ["to watch", "clear"]
    assert "and if that lasts it would pass the import limit" in tomorrow[0].warnings[0]


@pytest.mark.parametrize(
    ("day", "factors", "limit", "state"),
    [
        (3, [(2.5, 0.6)], 0.9, "to watch"),
        (8, [(2.5, 0.6)], 0.9, "to watch"),
        (10, [(2.5, 0.6)], 0.9, "clear"),
        (4, [(2.5, 0.6)], 1.2, "clear"),
        (4, [(2.5, 0.1)], 1.5, "clear"),
        (4, [(2.5, 0.6), (3.25, 1 / 0.6)], 1.1, "clear"),
        (8, [(2.5, 0.7), (6.5, 0.7)], 0.9, "to watch"),
        (4, [(2.5, 1.4)], 1.6, "clear"),
    ],
)
def test_the_earlier_level_is_watched_for_a_week_if_it_would_pass_the_limit(day, factors, limit, state):
    """The limit is a multiple of the undisturbed peak."""
    verdict = verdict_on(after(day, *factors), running.trained(), **{"import": limit * after(day).peak})
    assert verdict.state == state and all("2023-03-08 12:00" in text for text in verdict.warnings)


def test_the_earlier_level_of_an_export_is_watched():
    table = running.history().assign(load=-running.history().load)
    forecaster = Forecaster(train(table, until=running.TRAINED_UNTIL, column="+load", **running.SITE))
    table.loc[running.series().times >= running.day(2.5), "load"] *= 0.6
    feed(forecaster, running.series(table), running.day(3))
    (text,) = verdict_on(forecaster.forecast(), forecaster.bundle, export=0.9 * after(3).peak).warnings
    assert text.startswith("the load rose") and text.endswith("would pass the export limit")


@pytest.mark.parametrize(("rating", "state"), [(0.72, "to watch"), (1.0, "clear")])
def test_the_earlier_level_is_watched_for_its_heat(rating, state):
    """Its current stays under the limit of 1.5 times the rating."""
    transformer = transformer_in({"rating": rating * after(4).peak, "cooling": "distribution", "enclosure": 15})
    assert verdict_on(after(4, (2.5, 0.6)), running.trained(), transformer).state == state


def test_an_event_of_a_shutdown_lets_a_site_that_reads_nothing_be_judged(tmp_path):
    site = Bench(tmp_path, "commands = true", CALM)
    site.live(START, NOON + 3 * HOUR, lambda time, load: load * (time < NOON))
    assert site.status["problems"] == {"meter": READS_NOTHING}
    site.command(command="add_event", name="shut", change="-100%", **{"from": iso(NOON), "to": "2025-03-30"})
    assert site.status["state"] == "ok" and {day["state"] for day in site.forecast["verdict"]["days"]} == {"clear"}
