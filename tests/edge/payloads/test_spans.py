"""The layouts follow each sender's own source or recorded replies; the figures are made up."""

import json
import math
import random

import numpy as np
import pytest

from feedercast.edge.payloads import PayloadError, decode_spans, span_spec
from feedercast.edge.spans import held_in_slots
from feedercast.edge.tables import Table

T, HOUR = 1_742_770_800, 3600  # 2025-03-24 00:00 in Berlin
LOCAL = [f"2025-03-24T0{hour}:00:00+01:00" for hour in range(5)]
UTC = ["2025-03-23T23:00:00Z", *(f"2025-03-24T0{hour}:00:00Z" for hour in range(4))]
PRICES = [30.5, -2.0, 12.0, 18.0]


def rows(stamps, start, end, value, **others):
    return [
        {start: stamps[hour], **({end: stamps[hour + 1]} if end else {}), **others, value: price}
        for hour, price in enumerate(PRICES)
    ]


def spans(message, name="price", **keys):
    spec = span_spec(name, Table({"topic": "t", **keys}), "Europe/Berlin")
    return decode_spans(spec, message if isinstance(message, bytes) else json.dumps(message).encode(), T, 1800)


def hours(message, name="price", **keys):
    return [
        ((start - T) / HOUR, (stop - T) / HOUR, value)
        for start, stop, value in zip(*spans(message, name, **keys), strict=True)
    ]


PLAIN, TIBBER = rows(LOCAL, "start", "end", "value"), rows(LOCAL, "startsAt", None, "total", energy=1, tax=2)
NORD_POOL = [
    {"deliveryStart": UTC[hour], "deliveryEnd": UTC[hour + 1], "entryPerArea": {"SE4": price}}
    for hour, price in enumerate(PRICES)
]
BLOCK = {"deliveryStart": UTC[0], "deliveryEnd": UTC[4], "averagePricePerArea": {"SE4": {"average": 1, "min": 0}}}
EMHASS = [
    {"date": stamp.replace("T", " "), "p_deferrable0": str(price)} for stamp, price in zip(LOCAL, PRICES, strict=False)
]
SENDERS = {
    "Nord Pool's portal": {"updatedAt": UTC[0], "multiAreaEntries": NORD_POOL, "blockPriceAggregates": [BLOCK]},
    "Nord Pool's sensor": {"today": PRICES[:2], "raw_today": PLAIN[:2], "raw_tomorrow": PLAIN[2:]},
    "Nord Pool's action": {"SE4": rows(UTC, "start", "end", "price")},
    "Octopus": {"next": None, "results": rows(UTC, "valid_from", "valid_to", "value_inc_vat", value_exc_vat=1)[::-1]},
    "Octopus's event": {"rates": rows(LOCAL, "start", "end", "value_inc_vat", is_capped=False), "min_rate": -2},
    "Tibber": {"data": {"viewer": {"homes": [{"priceInfo": {"current": TIBBER[1], "today": TIBBER, "tomorrow": []}}]}}},
    "Tibber's action": {"prices": {"Home": rows(LOCAL, "start_time", None, "price")}},
    "evcc": {"rates": PLAIN},
    "evcc's forecast": [[T + hour * HOUR, T + (hour + 1) * HOUR, price] for hour, price in enumerate(PRICES)],
    "evcc's solar": {"scale": 1.1, "today": {"energy": 5}, "timeseries": rows(LOCAL, "ts", None, "val")},
    "evcc's solar as pairs": {"timeseries": [[T + hour * HOUR, price] for hour, price in enumerate(PRICES)]},
    "EMHASS's sensor": {"state": "30.50", "attributes": {"deferrables_schedule": EMHASS}},
    "EMHASS's parameter": {"load_cost_forecast": dict(zip(LOCAL, PRICES, strict=False))},
    "columns": {"time": [stamp[:16] for stamp in LOCAL[:4]], "temperature": [1] * 4, "price": PRICES},
}


@pytest.mark.parametrize("sender", SENDERS)
def test_a_price_holds_for_its_interval_whoever_sends_it(sender):
    found = held_in_slots(spans(SENDERS[sender]), T + 1800.0 * np.arange(-1, 9), 1800)
    np.testing.assert_array_equal(found, [math.nan, *np.repeat(PRICES, 2), math.nan])


def test_lists_that_disagree_need_a_choice():
    message = {"grid": PLAIN, "feedin": [{**row, "value": 8} for row in PLAIN]}
    with pytest.raises(PayloadError, match=r'"grid" and "feedin".*records'):
        spans(message)
    assert hours(message, records="feedin", scale=0.5) == [(0, 4, 4)]


def test_a_tariff_until_further_notice_and_a_choice_of_rows():
    rates = [{"valid_from": UTC[0], "valid_to": None, "value_inc_vat": price, "by": str(price)} for price in (24, 26)]
    ((start, stop, price),) = hours({"results": rates}, where={"by": "24"})
    assert (start, price) == (0, 24) and stop > 1e6
    for order in (rates, rates[::-1]):
        with pytest.raises(PayloadError, match="other values"):
            spans({"results": order})
    by_method = [rate | {"by": by} for rate, by in zip(rates, ("DIRECT_DEBIT", "NON_DIRECT_DEBIT"), strict=True)]
    with pytest.raises(PayloadError, match=r'where = { by = "DIRECT_DEBIT" }'):
        spans([by_method[0], by_method[1] | {"valid_from": UTC[1]}])


@pytest.mark.parametrize(
    "end",
    [
        *({key: UTC[2]} for key in ("stop", "until", "endsAt", "valid_until", "End")),
        *({"duration": length} for length in ("PT2H", "2h", "120 min", "1h 60m")),
        *({"duration_minutes": 120}, {"duration_s": 7200}, {"hours": 2}),
        *({"end_ts": T + 2 * HOUR}, {"endTimestamp": T + 2 * HOUR}),
    ],
)
def test_an_end_is_found_under_any_usual_name(end):
    assert hours([{"start": UTC[0], "kw": 50, "created_at": UTC[3], **end}], "") == [(0, 2, 50)]


@pytest.mark.parametrize(
    ("end", "cure"),
    [
        ({"duration": 120}, "give it a unit"),
        ({"duration_ms": 7200000}, "not known"),
        ({"bis": UTC[2]}, 'end = "bis"'),
        ({"bis": 1000 * (T + HOUR)}, 'end = "bis"'),
    ],
)
def test_an_end_that_is_not_understood_is_not_passed_over(end, cure):
    with pytest.raises(PayloadError, match=cure):
        spans([{"start": UTC[0], "value": 50, **end}], "")


def test_rows_without_ends():
    def changes(*pairs, name="plan", **keys):
        return hours([[T + hour * HOUR, value] for hour, value in pairs], name, **keys)

    assert changes((0, "on"), (5, "off"), (7, True)) == [(0, 5, 1), (5, 7, 0), (7, 9, 1)]
    with_a_hole = changes(*((hour, hour) for hour in (0, 1, 2, 3, 9)))
    assert with_a_hole[-2:] == [(3, 4, 3), (9, 10, 9)]
    assert changes((0, 5)) == [(0, 0.5, 5)] and changes((0, 5), hold=7200) == [(0, 2, 5)]
    # A dispatch that lists only its active slots does not last until the next day's.
    assert changes((17, 50), (41, 60), name="") == [(17, 17.5, 50), (41, 41.5, 60)]
    assert changes((17, 50), (19, 0), name="") == [(17, 19, 50), (19, 19.5, 0)]


def test_dispatches_that_overlap_add_up():
    message = [{"from": LOCAL[0], "to": LOCAL[2], "amount": 50}, {"from": LOCAL[1], "to": LOCAL[3], "amount": -20}]
    assert hours(message, "") == [(0, 1, 50), (1, 2, 30), (2, 3, -20)]


def test_local_times_through_the_hour_that_autumn_repeats():
    clock = [f"2025-10-26T{time}" for time in ("01:30", "02:00", "02:30", "02:00", "02:30", "03:00")]
    for with_ends in (True, False):
        listed = [{"start": clock[n], **({"end": clock[n + 1]} if with_ends else {}), "value": n} for n in range(5)]
        starts, stops, values = spans(listed)
        assert values.tolist() == [0, 1, 2, 3, 4] and set(stops - starts) == {1800}


def test_a_direction_is_an_angle():
    quarters = spans([[T, T + 900, 350], [T + 900, T + 1800, 20]], "wind_direction")
    assert held_in_slots(quarters, np.array([float(T)]), 1800, as_angle=True) == pytest.approx([5])


@pytest.mark.parametrize("message", [b"", [], {"raw_today": [], "unit": "EUR"}, [[T, T + HOUR, None]]])
def test_a_message_may_say_nothing(message):
    assert hours(message) == []


@pytest.mark.parametrize(
    ("message", "cure"),
    [
        (12.5, "no list of times"),
        ({"today": PRICES}, "no list of times"),
        (rows(UTC, "start", "end", "a", b=1), 'set value.*"a"'),
        ([[UTC[1], UTC[0], 1]], "before its start"),
        ([[UTC[0], UTC[1], "unavailable"]], "not a number"),
        ([["soon", UTC[1], 1]], "neither ISO 8601"),
    ],
)
def test_a_wrong_message_gets_its_cure(message, cure):
    with pytest.raises(PayloadError, match=cure):
        spans(message)


def test_a_garbled_message_raises_nothing_else():
    chance, junk = random.Random(1), [None, [], {}, "", "x", 1e300, -1, True, [[]], [1, 2], {"start": []}, UTC[0], 0]

    def garbled(node):
        if chance.random() < 0.04:
            return chance.choice(junk)
        if isinstance(node, dict):
            return {key: garbled(item) for key, item in node.items() if chance.random() > 0.03}
        return [garbled(item) for item in node] if isinstance(node, list) else node

    read = 0
    for message in [*SENDERS.values()] * 150:
        try:
            starts, stops, values = spans(garbled(message), chance.choice(["price", ""]))
        except PayloadError:
            continue
        read += 1
        assert (
            np.isfinite([starts, stops, values]).all() and (starts < stops).all() and (stops[:-1] <= starts[1:]).all()
        )
    assert read > 300
