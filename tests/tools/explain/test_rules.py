import json
import re

import numpy as np
import pytest

import feedercast
from feedercast.cli import main
from feedercast.kernels.codes import SIGNALS, TEMPERATURE, Inputs, Signal
from feedercast.kernels.layout import CALENDAR_CAUSES, PART_INPUTS, RESIDUAL_INPUTS, WEATHER_CAUSES
from feedercast.tools.explain import names
from feedercast.tools.explain.rules import rules_of
from feedercast.tools.training.methods import METHODS
from feedercast.tools.training.methods.signals import Signals
from support.fitted import SITE, lived, material_of
from support.synthetic import synthetic_history

HISTORY = synthetic_history(days=80, step_minutes=60)


def slope_of(name, sentence):
    sign, size = re.search(rf"([-+]) ([\d.]+) × {re.escape(name)}( [-+]|$)", sentence).group(1, 2)
    return float(sign + size)


def test_every_input_has_a_name():
    assert len(names.CALENDAR) == CALENDAR_CAUSES
    assert tuple(map(len, names.WEATHER)) == WEATHER_CAUSES
    assert len(names.input_names(None, Inputs.RESIDUALS, 1)) == RESIDUAL_INPUTS
    assert len(names.input_names(None, Inputs.PARTS, 1)) == PART_INPUTS
    assert sorted(names.SIGNAL_NAMES) == list(range(SIGNALS))


@pytest.mark.parametrize("method", METHODS)
def test_every_rule_is_a_sentence_of_its_own(method):
    bundle = feedercast.train(HISTORY, method=method, **SITE)
    banks = rules_of(bundle)
    assert [len(set(rules)) for rules in banks.values()] == bundle.model.banks["rules"].tolist()
    assert all(re.fullmatch(r"IF \S.* is .* THEN \S.*", rule) for rules in banks.values() for rule in rules)


def test_the_rule_for_noon_tells_what_a_day_off_takes_away():
    noon = next(rule for rule in rules_of(feedercast.train(HISTORY, **SITE))["causes"] if "is 12:00 to 13:00" in rule)
    assert -95 < slope_of("day off", noon) < -50  # of 90 kW; the cold of a day off has a term of its own


def test_cerne_tells_the_heating_and_the_evening_peak():
    banks = rules_of(feedercast.train(HISTORY, method="cerne", **SITE))
    assert [slope_of("change of temperature [°C]", rule) for rule in banks["mean"]] == pytest.approx([-9, -9], abs=1.5)
    assert all("the day peaks at 18:00" in rule for rule in banks["shape"])


def test_a_type_2_label_is_told_as_the_interval_of_its_mean():
    bundle = feedercast.train(HISTORY, method="dong-lou", **SITE)
    model = bundle.model
    term, (centre, _, split) = model.terms[2 + model.banks[0]["regressors"]], model.constants[6:9]
    low, high = map(float, re.search(r"\(([\d.]+) to ([\d.]+) kW\)", rules_of(bundle)["dong-lou"][0]).groups())
    assert (low, high) == pytest.approx(term["centre"] + term["scale"] * (centre + np.array([-split, split])), abs=0.5)
    assert " to " not in rules_of(feedercast.train(HISTORY, method="dong-lou-type1", **SITE))["dong-lou"][0]


def test_a_sentence_worked_out_by_hand_gives_the_forecast():
    history = HISTORY[["load", "temperature"]][: 21 * 24]
    bundle, signals = feedercast.train(history[:-24], method="cerne", **SITE), Signals(material_of(history), "")
    (sentence,) = rules_of(bundle)["mean"]
    by_hand = signals[Signal.DAY_MEAN][-1] + float(
        re.search(r"= yesterday's mean (. [\d.]+)", sentence)[1].replace(" ", "")
    )
    by_hand += slope_of("change of temperature [°C]", sentence) * signals[Signal.WEATHER_CHANGE + TEMPERATURE][-1]
    by_hand += slope_of("change to a day off", sentence) * signals[Signal.SPECIALITY_CHANGE][-1]
    assert lived(bundle, history, 20 * 24).forecast().load.mean() == pytest.approx(by_hand[0], abs=0.1)


def test_the_command_prints_text_or_json_and_wants_a_bundle(tmp_path, capsys):
    path = tmp_path / "site.fcb"
    feedercast.train(HISTORY, method="rashidi", **SITE).save(path)
    assert main(["inspect", str(path), "--rules"]) == 0
    assert re.search(
        r"IF time is about 18:00 AND temperature is cold \(.*\) AND day is working THEN", capsys.readouterr().out
    )
    assert main(["inspect", str(path), "--rules", "--json"]) == 0
    assert len(json.loads(capsys.readouterr().out)["rashidi"]) == 50
    HISTORY.to_csv(tmp_path / "load.csv")
    assert main(["inspect", str(tmp_path / "load.csv"), "--rules"]) == 1
    assert "not a feedercast bundle" in capsys.readouterr().err


def test_a_bundle_that_starts_from_zeros_has_learned_nothing_yet():
    rules = rules_of(feedercast.train(method="hourly", **SITE))
    assert rules["causes"][0] == "IF time is 00:00 to 01:00 THEN load = usual"
