"""The highest phase and apparent power are formed at each moment, before the slot's mean."""

import pytest

from feedercast.edge.config import load_config
from feedercast.edge.errors import ConfigError
from support.daemon import START, STEP, Bench, bundle, write_config

HALF = STEP // 2


def first_reading(folder, meter, unit, *messages):
    """Each message is its seconds into the slot, its topic and its payload. The last of each topic closes the slot."""
    site = Bench(folder, site=meter, model=bundle(unit=unit))
    closing = {topic: (STEP, topic, payload) for _, topic, payload in messages}
    for seconds, topic, payload in (*messages, *closing.values()):
        site.now = START + seconds
        site.send(topic, payload)
    site.wait()
    return site.readings().get(START)


@pytest.mark.parametrize("meter", ['value = "max(i.0, i.1, i.2)"', 'max = ["i.0", "i.1", { value = "i.2" }]'])
def test_the_highest_phase_of_one_message(tmp_path, meter):
    messages = (0, "m", {"i": [600, 200, 300]}), (HALF, "m", {"i": [200, 500, 300]})
    assert first_reading(tmp_path, f'meter = {{ topic = "m", {meter} }}', "A", *messages) == 550


def test_phases_on_topics_of_their_own_need_not_come_together(tmp_path):
    messages = (0, "a", 600), (0, "b", 200), (STEP // 4, "b", 700), (HALF, "a", 100), (3 * STEP // 4, "b", 300)
    meter = 'volts = 400\nmeter = { max = ["a", "b"], unit = "A" }'
    assert first_reading(tmp_path, meter, "kVA", *messages) == pytest.approx(575 * 0.4 * 3**0.5)


def test_a_slot_that_lacks_a_phase_is_missing(tmp_path):
    meter = 'meter = { topic = "m", value = "max(a, b)" }'
    assert first_reading(tmp_path, meter, "A", (0, "m", {"a": 600, "b": None})) is None


LIMITS = "import_limit = 1000\nexport_limit = 1000"
USUAL = (450, 50)


def after_phases(folder, formula, keys, *slots):
    """Return the message after two usual slots, these, and a restart. A slot has two values, with None for silence."""
    keys = f'meter = {{ {formula} = ["a", "b"], kind = "mean" }}\n{keys}'
    site = Bench(folder, site=keys, model=bundle(unit="kVA"))
    for number, values in enumerate((USUAL, USUAL, *slots), 1):
        site.now = START + number * STEP
        for topic, value in zip("ab", values, strict=True):
            if value is not None:
                site.send(topic, {"time": site.now, "value": value + number / 100})
        site.wait(90)
    site.restart()
    return site.forecast


@pytest.mark.parametrize("formula", ["max", "apparent"])
@pytest.mark.parametrize(("load", "side"), [(1100, "import"), (-1100, "export")])
def test_an_overload_of_one_phase_shows_while_another_is_silent(tmp_path, formula, load, side):
    message = after_phases(tmp_path, formula, LIMITS, (load, None), (load, None))
    today = message["verdict"]["days"][0]
    assert today["state"] == "congested" and "it read 1,100 kVA" in today["warnings"][0]
    assert message["verdict"]["headroom"] is None and max(message["limits"][side]["headroom"]) <= 0


@pytest.mark.parametrize(
    ("formula", "slots", "state"),
    [
        ("max", [(450, None)] * 2, "clear"),
        ("max", [(1100, 50), (1100, 50), (None, 50)], "congested"),
        ("max", [(1100, None), (1100, None), USUAL, USUAL], "to watch"),
        ("apparent", [(None, 1100)] * 2, "clear"),  # Q alone has no direction
    ],
)
def test_only_a_whole_reading_ends_an_overload_and_it_is_remembered(tmp_path, formula, slots, state):
    assert after_phases(tmp_path, formula, LIMITS, *slots)["verdict"]["days"][0]["state"] == state


@pytest.mark.parametrize(("load", "state"), [(900, "clear"), (1450, "not judged")])
def test_a_transformer_is_not_clear_while_its_one_live_phase_is_over_its_rating(tmp_path, load, state):
    keys = 'transformer = { rating = 1000, cooling = "distribution" }'
    assert after_phases(tmp_path, "max", keys, (load, None))["verdict"]["days"][0]["state"] == state


def test_apparent_power_has_the_sign_of_the_active(tmp_path):
    meter = 'meter = { topic = "m", value = "apparent(p, q)", unit = "W" }'
    messages = (0, "m", {"p": -120e3, "q": 90e3}), (HALF, "m", {"p": -120e3, "q": -90e3})
    assert first_reading(tmp_path, meter, "kVA", *messages) == pytest.approx(-150)


def test_apparent_power_does_not_pass_for_kilowatts(tmp_path):
    meter, message = 'meter = { topic = "m", value = "apparent(p, q)" }', (0, "m", {"p": 120, "q": 90})
    assert first_reading(tmp_path / "a", f"{meter}\npower_factor = 0.8", "kW", message) == pytest.approx(120)
    with pytest.raises(ConfigError, match="set power_factor"):
        first_reading(tmp_path / "b", meter, "kW", message)


def test_a_formula_is_one_term_of_the_sum(tmp_path):
    power = '{ topic = "m", apparent = [{ value = "in", minus = "out" }, { topic = "q", unit = "Mvar" }], scale = -1 }'
    messages = (0, "m", {"in": 50, "out": 170}), (0, "q", 0.09), (0, "other", 400)
    assert first_reading(tmp_path, f'meter = [{power}, "other"]', "kVA", *messages) == pytest.approx(550)


@pytest.mark.parametrize(
    ("meter", "cure"),
    [
        ('apparent = ["p"]', "a list of P and Q"),
        ('max = "a"', "a list of the phases"),
        ('topic = "m", value = "max(a, b)", minus = "c"', "put it into the table of one argument"),
    ],
)
def test_a_wrong_formula_is_named(tmp_path, meter, cure):
    with pytest.raises(ConfigError, match=cure):
        load_config(write_config(tmp_path, site=f"meter = {{ {meter} }}"))
