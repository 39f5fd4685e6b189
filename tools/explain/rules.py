"""Write each rule as IF its premises THEN its consequent, in the site's units."""

from bisect import bisect

import numpy as np

from feedercast.edge.bundle import Bundle
from feedercast.edge.bundle.arrays import rules_in
from feedercast.kernels.codes import DAY, TEMPERATURE, Inputs, Membership, Output, Signal
from feedercast.kernels.layout import LABEL_SIZE, Reals, Struct
from feedercast.kernels.sizes import constant_count, state_in, term_count
from feedercast.tools.explain.names import LOAD_UNIT, SIGNAL_NAMES, Name, input_names

STRONGEST = 5  # terms shown for a rule of the hours of the day, which may have thirty
TARGETS = {Output.SLOT: "load", Output.DAY_MEAN: "the day's mean", Output.DAY_SPREAD: "the day's spread"}
TEMPERATURES = [run + TEMPERATURE for run in (Signal.WEATHER, Signal.DAY_WEATHER, Signal.YESTERDAY_WEATHER)]
# Words, and the bounds between them: in °C, in standard deviations, and as the signals have it.
WARMTH = ("freezing", "cold", "cool", "mild", "warm", "hot"), (0, 8, 14, 20, 26)
SIZE = ("very low", "low", "middling", "high", "very high"), (-1.5, -0.4, 0.4, 1.5)
KINDS_OF_DAY: dict[int, tuple[tuple[str, ...], tuple[float, ...]]] = {
    Signal.DAY_OFF: (("working", "off"), (0.5,)),
    Signal.SPECIALITY: (("working", "off"), (0.5,)),
    Signal.DAY_GROUP: (("working after a day off", "working after another", "off"), (0.5, 1.5)),
    Signal.SPECIALITY_CHANGE: (("back at work", "like yesterday", "newly off"), (-0.3, 0.3)),
}


def rules_of(bundle: Bundle) -> dict[str, list[str]]:
    """Return each bank's rules, as the bundle has learned them."""
    return {
        name: (fitted_rules if bank["inputs"] == Inputs.SIGNALS else clock_rules)(bundle, bank, place)
        for name, bank, place in zip(bundle.bank_names, bundle.model.banks, bundle.model.places, strict=True)
    }


def coefficients(bundle: Bundle, bank: Struct, place: Struct) -> Reals:
    """Return the bank's coefficients as [rules, outputs, regressors]."""
    rules = rules_in(state_in(bundle.model, bundle.state), place)
    return rules.reshape(bank["rules"], place["outputs"], -1)[:, :, : place["width"]]


def labels_of(bundle: Bundle, bank: Struct, place: Struct) -> Reals:
    """Return the bank's labels as [rules, premises, (centre, width, split)]."""
    labels = bundle.model.constants[place["labels"] :][: constant_count(bank)]
    return labels.reshape(bank["rules"], -1, LABEL_SIZE).astype(float)


def centres(bundle: Bundle, bank: Struct, place: Struct) -> Reals:
    """Return a fitted bank's centres as [rules, premises], in its own scales."""
    if bank["membership"] == Membership.LABELS:
        return labels_of(bundle, bank, place)[..., 0]
    clusters = state_in(bundle.model, bundle.state).banks[place["clusters"] : place["holidays"]]
    return clusters.reshape(bank["rules"], -1)[:, : bank["premises"]]


def splits(bundle: Bundle, bank: Struct, place: Struct) -> Reals:
    """Return how far each type-2 label's mean may lie from its centre, as [rules, premises]; 0 for other labels."""
    if bank["membership"] != Membership.LABELS:
        return np.zeros((bank["rules"], bank["premises"]))
    return labels_of(bundle, bank, place)[..., -1]


def clock_rules(bundle: Bundle, bank: Struct, place: Struct) -> list[str]:
    scale = float(state_in(bundle.model, bundle.state).level["scale"])
    names, hours = input_names(bundle.model, bank["inputs"], scale), 24 / bank["rules"]
    base = "usual" if bank["parent"] < 0 else f"bank {bundle.bank_names[bank['parent']]}"
    sentences = []
    for rule, theta in enumerate(coefficients(bundle, bank, place)[:, 0]):
        when = f"{clock(rule * hours)} to {clock((rule + 1) * hours)}"
        if bank["membership"] == Membership.HOUR_TRIANGLES:
            when = f"about {clock((rule + 0.5) * hours)}"
        strongest = np.argsort(-np.abs(theta), kind="stable")[:STRONGEST]
        terms = [(scale * theta[i] / names[i].size, names[i]) for i in strongest]
        rest = " + ..." if np.count_nonzero(theta) > STRONGEST else ""
        sentences.append(f"IF time is {when} THEN load = {equation(base, terms)}{rest}")
    return sentences


def fitted_rules(bundle: Bundle, bank: Struct, place: Struct) -> list[str]:
    terms = bundle.model.terms[place["terms"] :][: term_count(bank)]
    target, regressors, premises = terms[0], terms[1 : 1 + place["width"]], terms[1 + place["width"] :]
    sentences = []
    tables = (table(bundle, bank, place) for table in (centres, splits, coefficients))
    for centre, split, theta in zip(*tables, strict=True):
        conditions = [condition(*label, unit=bundle.unit) for label in zip(premises, centre, split, strict=True)]
        if bank["output"] == Output.DAY_SHAPE:
            at_centre = {
                Signal.ONE: 1.0,
                **dict(zip(premises["signal"], premises["centre"] + premises["scale"] * centre, strict=True)),
            }
            x = [(at_centre.get(signal, mean) - mean) / scale for signal, mean, scale in regressors]
            outcome = shape_text(theta @ x, bundle.step)
        else:
            outcome = f"{TARGETS[bank['output']]} = {consequent(target, regressors, theta[0])}"
        sentences.append(f"IF {' AND '.join(conditions)} THEN {outcome}")
    return sentences


def condition(term: Struct, position: float, split: float, unit: str) -> str:
    """`position` is the rule's centre, as the bank sees it."""
    signal, value = int(term["signal"]), float(term["centre"] + term["scale"] * position)
    if signal == Signal.HOUR:
        return f"time is about {clock(value)}"
    if signal in KINDS_OF_DAY:
        words, bounds = KINDS_OF_DAY[signal]
        return f"day is {words[bisect(bounds, value)]}"
    word = WARMTH[0][bisect(WARMTH[1], value)] if signal in TEMPERATURES else SIZE[0][bisect(SIZE[1], position)]
    name = SIGNAL_NAMES[signal]
    bounds_of_mean = dict.fromkeys(number(value + side * split * float(term["scale"])) for side in (-1, 1))
    about = f"{' to '.join(bounds_of_mean)} {unit if name.unit == LOAD_UNIT else name.unit}"
    return f"{name.text} is {word} ({about.strip()})"


def consequent(target: Struct, regressors: Struct, theta: Reals) -> str:
    slopes = target["scale"] * theta / regressors["scale"]
    constant = target["centre"] + slopes @ ((regressors["signal"] == Signal.ONE) - regressors["centre"])
    terms = [(slope, SIGNAL_NAMES[signal]) for slope, signal in zip(slopes, regressors["signal"], strict=True)]
    return equation(
        SIGNAL_NAMES[target["signal"]].text, [(constant, Name("")), *(term for term in terms if term[1].text)]
    )


def shape_text(shape: Reals, step: int) -> str:
    high, low = (
        f"{clock(24 * tick * step / DAY)} ({shape[tick]:+.1f} spreads)" for tick in (shape.argmax(), shape.argmin())
    )
    return f"the day peaks at {high} and is lowest at {low}"


def equation(base: str, terms: list[tuple[float, Name]]) -> str:
    text = base
    for slope, name in terms:
        if slope:
            unit = f" [{name.unit}]" if name.unit not in ("", LOAD_UNIT) else ""
            text += f" {'-' if slope < 0 else '+'} {number(abs(slope))}{f' × {name.text}{unit}' if name.text else ''}"
    return text.removeprefix(" + ").strip() or "0"


def number(value: float) -> str:
    return np.format_float_positional(value, precision=3, fractional=False, trim="-")


def clock(hours: float) -> str:
    return "{:02d}:{:02d}".format(*divmod(round(60 * hours), 60))
