import numpy as np
import pandas as pd
import pytest

from feedercast.edge.errors import DataError
from feedercast.tools.reading.history import read_history
from feedercast.tools.reading.options import ReadOptions

START = 1_704_873_600


def entry(content, **links):
    written = "".join(f'<link rel="{rel.rstrip("_")}" href="https://example.org/{to}"/>' for rel, to in links.items())
    return f"<entry>{written}<content>{content}</content></entry>"


def resource(name, **fields):
    return f"<espi:{name}>{''.join(f'<espi:{key}>{value}</espi:{key}>' for key, value in fields.items())}</espi:{name}>"


def series(number, value, flow=1, uom=72, power=0, seconds=900, point=1, linked=True, **more):
    """The entries of its type, its meter reading and its two blocks."""
    reading, kind = f"UsagePoint/{point}/MeterReading/{number}", f"ReadingType/{number}"
    values = [value] * 8 if np.isscalar(value) else value
    periods = [resource("timePeriod", duration=seconds, start=START + seconds * row) for row in range(len(values))]
    rows = [
        f"<espi:IntervalReading>{period}<espi:value>{one}</espi:value></espi:IntervalReading>"
        for period, one in zip(periods, values, strict=True)
    ]
    entries = [
        (resource("ReadingType", flowDirection=flow, powerOfTenMultiplier=power, uom=uom, **more), {"self": kind}),
        ("<espi:MeterReading/>", {"self": reading, "related": f"{reading}/IntervalBlock", "related_": kind}),
        *(
            (f"<espi:IntervalBlock>{''.join(part)}</espi:IntervalBlock>", {"up": f"{reading}/IntervalBlock"})
            for part in (rows[:4], rows[4:])
        ),
    ]
    return [entry(content, **(links if linked else {})) for content, links in entries]


def point(number, kind=0):
    category = resource("ServiceCategory", kind=kind)
    return entry(f"<espi:UsagePoint>{category}</espi:UsagePoint>", self=f"UsagePoint/{number}")


def feed(*entries):
    names = 'xmlns="http://www.w3.org/2005/Atom" xmlns:espi="http://naesb.org/espi"'
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<feed {names}>\n{"".join(entries)}</feed>'


FEEDS = {
    "a multiplier": feed(*series(1, 250_000, power=-3)),
    "import less export": feed(*sorted([point(1), *series(1, 3, power=2), *series(11, 50, flow=19)])),
    "without links": feed(*series(1, 50, flow=19, linked=False), *series(2, 300, linked=False)),
    "a register beside it": feed(*series(1, 250, accumulationBehaviour=4), *series(2, 9000, accumulationBehaviour=1)),
    "intervals that are called bulk": feed(
        *series(1, [300, 350] * 4, accumulationBehaviour=1), *series(2, [50, 100] * 4, flow=19, accumulationBehaviour=4)
    ),
    "a register of import": feed(
        *series(1, np.cumsum([9000, *[300, 350] * 4]), accumulationBehaviour=3),
        *series(2, [50, 100] * 4, flow=19, accumulationBehaviour=4),
    ),
    "a net register beside both ways": feed(
        *series(1, 300), *series(2, 50, flow=19), *series(3, 9000, flow=4, accumulationBehaviour=1)
    ),
    "the net beside its parts": feed(*series(1, 999), *series(2, 250, flow=4)),
    "gas, demand and days beside it": feed(
        *(point(1), point(2, kind=1), *series(1, 7, point=2), *series(2, 8, uom=38), *series(3, 9, seconds=86400)),
        *series(4, 250),
    ),
}


@pytest.mark.parametrize("name", FEEDS)
def test_a_feed_gives_the_net_load_of_its_electric_meter(name, saved):
    reading = read_history(saved(FEEDS[name]))
    assert (reading.unit, reading.table.index[0]) == ("W", pd.Timestamp(START, unit="s", tz="UTC"))
    assert list(reading.table["load"]) == [1000] * 8


def test_a_projected_reading_is_missing(saved):
    marked = resource("ReadingQuality", quality=12) + "<espi:value>"
    assert read_history(saved(feed(*series(1, 250)).replace("<espi:value>", marked, 1))).table["load"].count() == 7


def test_one_of_several_meters_is_chosen(saved):
    path = saved(feed(point(1), point(2), *series(1, 100), *series(2, 200, point=2)))
    with pytest.raises(DataError, match="--select 'meter=1'"):
        read_history(path)
    assert set(read_history(path, ReadOptions(select="meter=2")).table["load"]) == {800}


def test_no_entity_is_resolved(saved):
    own = saved("250", "value.txt")
    for declared in (f'SYSTEM "{own.as_uri()}"', '"250"'):
        text = feed(*series(1, "&value;")).replace("<feed", f"<!DOCTYPE feed [<!ENTITY value {declared}>]><feed")
        for encoding in ("utf-8", "utf-16"):
            with pytest.raises(DataError, match="entities are not resolved"):
                read_history(saved(text.encode(encoding)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (feed(*series(1, 5))[:-99], "cut off"),
        (feed(*series(1, 5, uom=169)), "no readings of electricity"),
        ("<?xml version='1.0'?><prices><price>1</price></prices>", "without the readings of Green Button"),
        ("<!DOCTYPE html>\n<html><body>Please log in", "a web page"),
    ],
    ids=lambda text: text[-20:],
)
def test_other_xml_is_refused(text, message, saved):
    with pytest.raises(DataError, match=message):
        read_history(saved(text))


def test_a_net_register_is_differenced_unless_it_looks_like_intervals(saved):
    net = np.tile([900] * 18 + [-700] * 6, 4)
    register, intervals = (
        saved(feed(*series(1, values, flow=4, seconds=3600, accumulationBehaviour=1)), f"{number}.xml")
        for number, values in enumerate([20_000 + np.append(0, net.cumsum()), net])
    )
    assert list(read_history(register).table["load"]) == list(net)
    with pytest.raises(DataError, match="--kind net-counter, or --kind energy"):
        read_history(intervals)
    assert list(read_history(intervals, ReadOptions(kind="energy")).table["load"]) == list(net)
