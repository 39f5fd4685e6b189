import math

import pytest

from feedercast.edge.payloads import PayloadError
from feedercast.edge.payloads.protobuf import ProtobufMessage
from support.meters import FLOAT, INT16, INT32, INT64, NOW, UINT32, decoder
from support.meters import sparkplug_metric as metric
from support.meters import sparkplug_payload as payload

BIRTH = metric(1.0, name="P", alias=10, datatype=FLOAT, unit="MW")


def device(**keys):
    return decoder(preset="sparkplug", topic="spBv1.0/grid/DDATA/gw/tx1", value="P", **keys)


def send(meter, kind, *metrics, to="tx1", at=NOW, seq=None):
    topic = f"spBv1.0/grid/{kind}/gw" + (f"/{to}" if kind[0] == "D" else "")
    return [sample.value for sample in meter.decode(topic, payload(*metrics, time=at, seq=seq), at)]


def test_each_birth_replaces_alias_and_unit():
    meter = device()
    assert send(meter, "DBIRTH", BIRTH) == [1000]
    assert send(meter, "DDATA", metric(2.0, alias=10), metric(3.0, alias=11)) == [2000]
    send(meter, "DBIRTH", metric(1.0, name="Q", alias=10), metric(1.0, name="P", alias=11, unit="kW"))
    assert send(meter, "DDATA", metric(2.0, alias=10), metric(3.0, alias=11)) == [3]


def test_another_device_is_not_ours():
    meter = device()
    send(meter, "DBIRTH", BIRTH)
    assert send(meter, "DDATA", metric(2.0, alias=10), to="tx2") == []


def test_a_metric_of_the_node_itself_without_aliases():
    meter = decoder(preset="sparkplug", topic="spBv1.0/grid/NDATA/gw", value="P")
    assert set(meter.spec.filters) == set(device().spec.filters) > {"spBv1.0/grid/NDATA/gw", "spBv1.0/grid/DDATA/gw/+"}
    send(meter, "NBIRTH", metric(1.0, name="P"))
    assert send(meter, "NDATA", metric(2.0, name="P"), metric(3.0, name="Q"), metric(4.0)) == [2]


@pytest.mark.parametrize(
    ("datatype", "sent", "value"),
    [
        (INT16, 2**16 - 5, -5),
        (INT16, 2**32 - 5, -5),
        (INT32, 5, 5),
        (INT64, 2**64 - 5, -5),
        (UINT32, 2**32 - 5, 2**32 - 5),
    ],
)
def test_integers_take_their_sign_from_the_birth(datatype, sent, value):
    meter = device()
    send(meter, "DBIRTH", metric(0, name="P", alias=1, datatype=datatype))
    assert send(meter, "DDATA", metric(sent, alias=1)) == [value]


def test_true_is_not_one():
    assert math.isnan(*send(device(), "DBIRTH", metric(True, name="P")))


@pytest.mark.parametrize("ending", ["DDEATH", "NDEATH", "NBIRTH"])
def test_aliases_end_with_their_session(ending):
    meter = device()
    send(meter, "DBIRTH", BIRTH)
    assert [math.isnan(value) for value in send(meter, ending)] == [True] * ending.endswith("DEATH")
    with pytest.raises(PayloadError, match="rebirth = true"):
        send(meter, "DDATA", metric(2.0, alias=10))
    assert meter.take_request() is None


def test_the_late_will_of_an_earlier_session_is_ignored():
    meter = device()
    send(meter, "NBIRTH", metric(4, name="bdSeq"))
    send(meter, "DBIRTH", BIRTH)
    assert send(meter, "NDEATH", metric(3, name="bdSeq")) == []
    assert send(meter, "DDATA", metric(2.0, alias=10)) == [2000]


def test_a_birth_is_asked_for_at_most_once_a_minute():
    meter, requests = device(rebirth=True), []
    for seconds in (0, 60):
        with pytest.raises(PayloadError, match="was asked"):
            send(meter, "DDATA", metric(2.0, alias=10), at=NOW + seconds)
        requests.append(meter.take_request())
    assert [request and request[0] for request in requests] == ["spBv1.0/grid/NCMD/gw"] * 2
    [command] = ProtobufMessage(requests[0][1]).messages(2)
    assert (command.text(1), command.integer(4), command.integer(14)) == ("Node Control/Rebirth", 11, 1)


def test_a_birth_without_our_metric_names_the_nearest_and_is_not_asked_for_again():
    meter = decoder(preset="sparkplug", topic="spBv1.0/grid/DDATA/gw/tx1", value="Meter/Power", rebirth=True)
    for kind in ("DBIRTH", "DDATA"):
        with pytest.raises(PayloadError, match="did you mean 'Meter/ActivePower'"):
            send(meter, kind, metric(1.0, name="Meter/ActivePower"))
    assert meter.take_request() is None


def born(**keys):
    meter = device(**keys)
    send(meter, "NBIRTH", metric(4, name="bdSeq"), seq=0)
    send(meter, "DBIRTH", BIRTH, seq=1)
    return meter


def data(meter, seq, seconds, to="tx1"):
    return send(meter, "DDATA", metric(2.0, alias=10), to=to, at=NOW + seconds, seq=seq)


def test_the_count_runs_through_all_devices_and_round_again():
    meter = born(rebirth=True)
    for number in range(2, 600, 2):
        assert data(meter, number % 256, number) == [2000]
        assert data(meter, (number + 1) % 256, number, to="tx2") == []
    assert meter.take_request() is None


@pytest.mark.parametrize("seq", [1, 2, 5, 200])
def test_after_a_gap_the_value_ends_and_aliases_wait_for_a_birth(seq):
    meter = born(rebirth=True)
    data(meter, 2, 10)
    ending, volts = meter.decode(meter.spec.topic, payload(metric(230.0, alias=10), time=NOW + 99, seq=seq), NOW + 99)
    assert ending.time == NOW + 10.1 and math.isnan(ending.value) and math.isnan(volts.value)
    assert meter.take_request()[0] == "spBv1.0/grid/NCMD/gw"
    assert math.isnan(*data(meter, seq + 1, 100))
    assert send(meter, "DDATA", metric(3.0, name="P"), at=NOW + 101, seq=seq + 2) == [3000]
    send(meter, "DBIRTH", BIRTH, at=NOW + 102, seq=seq + 3)
    assert data(meter, seq + 4, 103) == [2000]


def test_a_repeat_is_no_gap_and_one_that_was_overtaken_closes_its_gap():
    meter = born()
    assert [data(meter, seq, seq) for seq in (2, 3, 2, 3, 4)] == [[2000]] * 5
    assert math.isnan(*data(meter, 6, 6, to="tx2"))
    assert [data(meter, seq, seq) for seq in (5, 7)] == [[2000]] * 2


def test_a_repeat_from_before_the_last_birth_is_not_read_by_its_aliases():
    meter = born()
    data(meter, 2, 10)
    send(meter, "DBIRTH", BIRTH, at=NOW + 20, seq=3)
    assert data(meter, 2, 10) == []


def test_a_new_session_without_a_death_ends_the_value():
    meter = born()
    [ending] = meter.decode("spBv1.0/grid/NBIRTH/gw", payload(metric(5, name="bdSeq"), time=NOW + 9000, seq=0), NOW)
    assert ending.time == NOW + 0.1 and math.isnan(ending.value)
