"""Whatever arrives, a decoder gives finite samples, marked gaps or a PayloadError."""

import copy
import json
import math
import random
from collections import Counter

import numpy as np
import pytest

from feedercast.edge.payloads import PayloadError, decode_weather, weather_spec
from feedercast.edge.payloads.limits import MAX_BYTES, MAX_DEPTH, MAX_ITEMS
from feedercast.edge.tables import Table
from support.meters import INT32, NOW, body, decode, decoder, sparkplug_metric, sparkplug_payload

BIRTH_TOPIC = "spBv1.0/grid/NBIRTH/gw"
SPARKPLUG = {"preset": "sparkplug", "topic": BIRTH_TOPIC, "value": "P"}
LINES = {"preset": "line-protocol", "value": "fields.p"}
WEATHER = weather_spec(Table({"topic": "weather"}), "Europe/Berlin")
ISO = "2025-10-21T10:15:00Z"

# A good message of each format, with the keys that read it.
METER_SEEDS = [
    ("412.7", {}),
    ([{"time": ISO, "value": "12,5"}, {"ts": NOW, "load": 3}], {"unit": "GW", "scale": 1e12}),
    ({"Time": "2025-10-21T12:15:00", "ENERGY": {"Power": 1840}}, {"preset": "tasmota"}),
    (
        {"m": [{"id": 1, "a": [1, 2], "q": 0}]},
        {"records": "m", "where": {"id": 1}, "value": "a.0", "minus": "a.1", "quality": {"q": 0}},
    ),
    ({"data_object": {"do_value": 3, "do_ts": NOW * 1000, "do_ts_iv": 0, "do_quality_iv": 0}}, {"preset": "iec104"}),
    (
        {"tx": [{"ts": NOW * 1000, "values": {"p": 3}}, {"p": 2}]},
        {"preset": "thingsboard", "records": "tx", "value": "values.p"},
    ),
    (f'load,site=Elm\\ Road p=4i,state="a, b" {NOW}000000000\nload p=2.5', LINES),
    (
        [{"bn": "tx:", "bt": NOW, "bu": "W", "bv": 1, "n": "p", "t": -60, "v": 5}, {"n": "p", "u": "kW", "v": 6}],
        {"preset": "senml", "value": "tx:p"},
    ),
    (
        {"Messages": [{"Timestamp": ISO, "Payload": {"P": {"Value": 1, "Status": {"Code": 0}}}}]},
        {"preset": "opcua", "value": "P"},
    ),
    (
        sparkplug_payload(
            sparkplug_metric(1.5, name="P", alias=1, unit="kW"), sparkplug_metric(7, alias=1, datatype=INT32)
        ),
        SPARKPLUG,
    ),
]
WEATHER_SEEDS = [
    {"issued": NOW, "time": [NOW, NOW + 900], "temperature": [9, 10]},
    {"utc_offset_seconds": 7200, "hourly_units": {"rain": "mm"}, "hourly": {"time": ["2025-10-26T02:00"], "rain": [1]}},
    {"cod": "200", "list": [{"dt": NOW, "main": {"temp": 285}, "rain": {"3h": 1}}, {"dt": NOW + 10800}]},
    {"weather": [{"timestamp": ISO, "temperature": 9, "solar": 0.2}]},
]
ODD_VALUES = [
    *(None, True, False, [], {}, [[]], [None], {"Body": {}}, "", " ", "\ud800", "\0", "²", "1,234", "K", "A", "kWh"),
    *(math.nan, math.inf, -math.inf, 1e308, -1e308, 5e-324, 1e17, 10**400, -1, 0, 86399.9999999, 2**28),
    *("0001-01-01T00:00:00", "9999-12-31T23:59:59", "0001-01-01T00:00:00+23:59", "2025-03-30T02:30:00", "9" * 5000),
]
ODD_BYTES = [
    b"\0",
    b"\xff",
    b"\x80" * 11,
    b'"',
    b"\\",
    b"[",
    b"]",
    b"{",
    b",",
    b"=",
    b" ",
    b"\n",
    b"-",
    b"e999",
    b"nan",
]


def with_odd_value(node, chance):
    """The JSON with one value somewhere in it replaced."""
    if not isinstance(node, dict | list) or chance.random() < 0.1:
        return chance.choice(ODD_VALUES)
    node = copy.copy(node)
    key = chance.choice(list(node) if isinstance(node, dict) else range(len(node)))
    node[key] = with_odd_value(node[key], chance)
    return node


def malformed(seed, chance):
    if isinstance(seed, dict | list) and chance.random() < 0.6:
        return json.dumps(with_odd_value(seed, chance)).encode()
    data = bytearray(body(seed))
    for _ in range(chance.randint(1, 3)):
        place = chance.randrange(len(data) + 1)
        patch = chance.choice([b"", chance.randbytes(1), chance.choice(ODD_BYTES)])
        data[place : place + chance.choice([0, 1, 1, 1, 4, 999])] = patch
    return bytes(data)


def meter_outcome(meter, payload):
    for sample in meter.decode(BIRTH_TOPIC, payload, NOW):
        assert math.isfinite(sample.time) or (math.isnan(sample.time) and sample.problem), payload
        assert math.isnan(sample.value) if sample.problem else math.isfinite(sample.value), payload
        assert (sample.problem or "").isprintable(), payload


def weather_outcome(spec, payload):
    series = decode_weather(spec, payload, NOW)
    assert math.isfinite(series.issued), payload
    assert not any(np.isinf(column).any() for column in series.on_grid(3600)[1].values()), payload


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_100_000_malformed_payloads():
    chance = random.Random(0)
    meters = [(seed, meter_outcome, decoder(**keys)) for seed, keys in METER_SEEDS]
    targets = 2 * meters + [(seed, weather_outcome, WEATHER) for seed in WEATHER_SEEDS]
    read, refused = Counter(), Counter()
    for count in range(100_000):
        place = count % len(targets)
        seed, outcome, reader = targets[place]
        try:
            outcome(reader, malformed(seed, chance))
            read[place] += 1
        except PayloadError as error:
            assert str(error).isprintable() and len(str(error)) < 400
            refused[place] += 1
    assert min(min(read[place], refused[place]) for place in range(len(targets))) > 100, "each format went both ways"


@pytest.mark.parametrize(
    ("payload", "keys", "limit"),
    [
        pytest.param(b"1" * (MAX_BYTES + 1), {}, "the limit is 262,144", id="size"),
        pytest.param(b"[" * (MAX_DEPTH + 1) + b"]" * (MAX_DEPTH + 1), {}, "nested over 32", id="depth"),
        pytest.param([1] * (MAX_ITEMS + 1), {}, "over 20,000 items", id="JSON values"),
        pytest.param(b"m p=1\n" * (MAX_ITEMS + 1), LINES, "over 20,000 items", id="lines"),
        pytest.param(b"\x12\x02\x10\x01" * (MAX_ITEMS // 2 + 1), SPARKPLUG, "over 20,000 items", id="protobuf fields"),
    ],
)
def test_past_a_limit(payload, keys, limit):
    with pytest.raises(PayloadError, match=limit):
        decoder(**keys).decode(BIRTH_TOPIC, body(payload), NOW)
    if not keys:
        with pytest.raises(PayloadError, match=limit):
            decode_weather(WEATHER, body(payload), NOW)


def test_at_a_limit():
    assert decode(b"7".ljust(MAX_BYTES))[0].value == 7
    assert len(decode([1] * MAX_ITEMS)) == MAX_ITEMS
    assert decode('{"a":' * MAX_DEPTH + "7" + "}" * MAX_DEPTH, value=".".join("a" * MAX_DEPTH))[0].value == 7


def test_brackets_and_commas_in_text_do_not_count():
    assert decode({"note": '\\"[,' * (MAX_ITEMS + 1), "value": 7})[0].value == 7
