"""Each of these makes a trained bundle smaller, with no new training."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from feedercast.edge.bundle import Bundle
from feedercast.edge.bundle.arrays import arrays_of, model_from, rules_in
from feedercast.kernels.codes import NEVER, Inputs, Update
from feedercast.kernels.layout import SHAPE, Model, Reals, State
from feedercast.kernels.sizes import STATE_SECTIONS, state_in, state_size

SLOW_DAYS = 365  # a bank that remembers this long changes little once it is trained
UNMERGED_GROUPS = 4
WEEKDAYS = 7


def fewer_learning_rules(bundle: Bundle, most: int, slow: bool) -> Bundle:
    """Merge the rules of the slow banks of causes, or of the quick ones, down to `most`."""
    for index in learning_banks(bundle.model, slow):
        if bundle.model.banks["rules"][index] > most:
            bundle = merged(bundle, index, most)
    return bundle


def merged(bundle: Bundle, index: int, count: int) -> Bundle:
    """Average the rules of each new rule's hours. Keep the first one's covariance, as factors cannot be averaged."""
    banks, place = bundle.model.banks.copy(), bundle.model.places[index]
    width, rules = place["width"], rules_in(state_of(bundle), place)
    groups = np.repeat(rules, count // np.gcd(count, len(rules)), axis=0).reshape(count, -1, rules.shape[1])
    banks["rules"][index], fewer = count, groups[:, 0].copy()
    fewer[:, :width] = groups[:, :, :width].mean(axis=1)
    return with_bank(bundle, banks, index, fewer)


def fixed_banks(bundle: Bundle, slow: bool) -> Bundle:
    """Keep only the coefficients of the slow banks of causes, or of the quick ones."""
    for index in learning_banks(bundle.model, slow):
        banks, place = bundle.model.banks.copy(), bundle.model.places[index]
        banks["update"][index] = Update.FIXED
        bundle = with_bank(bundle, banks, index, rules_in(state_of(bundle), place)[:, : place["width"]])
    return bundle


def fixed_mixer(bundle: Bundle) -> Bundle:
    model = bundle.model
    if not model.mixes or model.shape["fixed_mixer"]:
        return bundle
    coefficients = state_of(bundle).mixer[..., : model.mixer_width]
    return rebuilt(bundle, shaped(model, fixed_mixer=1), {"mixer": coefficients})


def fewer_past_days(bundle: Bundle, most: int) -> Bundle:
    model, state = bundle.model, state_of(bundle)
    if (dropped := int(model.shape["past_days"]) - most) <= 0 or not model.mixes:
        return bundle
    kept = {"history": state.history[:, dropped * model.per_day :], "likeness": state.likeness[:, :-dropped]}
    return rebuilt(bundle, shaped(model, past_days=most), kept)


def fewer_days_of_inputs(bundle: Bundle) -> Bundle:
    """Keep room for the inputs of only those days that the horizon touches."""
    model, state = bundle.model, state_of(bundle)
    if model.shape["days_ahead"] <= model.window_days:
        return bundle
    behind, ahead = model.shape["days_behind"] * model.per_day, model.window_days * model.per_day
    slots = state.clock["next"] + np.arange(-behind, ahead)
    ring = np.empty((len(slots), model.input_count))
    ring[slots % len(slots)] = state.inputs[slots % model.ring]
    return rebuilt(bundle, shaped(model, days_ahead=model.window_days), {"inputs": ring})


def less_practice(bundle: Bundle, stride: int) -> Bundle:
    """Practise less often, by a stride coprime to the number of practice hours, so that each still has its turn."""
    while np.gcd(stride, bundle.model.origins) > 1:
        stride += 1
    return rebuilt(bundle, shaped(bundle.model, practice_stride=stride), {"pending": 0})


def fewer_lead_groups(bundle: Bundle) -> Bundle:
    """Merge the mixer's fixed rules in pairs, but not those of the first hours, where they differ most."""
    model, mixer = bundle.model, state_of(bundle).mixer
    groups = np.arange(model.groups)
    groups = np.minimum(groups, (groups + UNMERGED_GROUPS) // 2)
    pairs = np.stack([mixer[:, groups == group].mean(axis=1) for group in range(groups[-1] + 1)], axis=1)
    return rebuilt(bundle, {"lead_groups": groups[model.lead_groups]}, {"mixer": pairs})


def fewer_event_names(bundle: Bundle, room: int) -> Bundle:
    """Keep every name that has been learned, and room for that many more."""
    effects = state_of(bundle).event_effects
    unused = ~effects.any(axis=1)
    kept = effects[~unused | (unused.cumsum() <= room)]
    return rebuilt(bundle, shaped(bundle.model, event_names=len(kept)), {"event_effects": kept})


def without_timetable(bundle: Bundle) -> Bundle:
    """Drop the timetable, unless it holds a block, which has been taken out of the history."""
    is_used = state_of(bundle).timetable[:WEEKDAYS].any()
    return bundle if is_used else rebuilt(bundle, {}, {"timetable": 0}, ["timetable"])


def learning_banks(model: Model, slow: bool) -> list[int]:
    """List the slow or the quick banks of causes that still learn. Their covariances are most of a state."""
    banks = model.banks
    chosen = (banks["inputs"] == Inputs.CAUSES) & (banks["update"] != Update.FIXED)
    return np.flatnonzero(chosen & ((banks["memory_days"] >= SLOW_DAYS) == slow)).tolist()


def state_of(bundle: Bundle) -> State:
    return state_in(bundle.model, bundle.state)


def with_bank(bundle: Bundle, banks: Any, index: int, rules: Reals) -> Bundle:
    place = bundle.model.places[index]
    before, _, after = np.split(state_of(bundle).banks, place["start"] + np.array([0, place["size"]]))
    return rebuilt(bundle, {"banks": banks}, {"banks": np.concatenate([before, rules.ravel(), after])})


def shaped(model: Model, **changes: int) -> dict[str, Any]:
    return {"shape": [tuple(changes.get(name, model.shape[name]) for name in SHAPE.names or ())]}


def rebuilt(
    bundle: Bundle, tables: dict[str, Any], changed: Mapping[str, Reals | int], drop: Iterable[str] = ()
) -> Bundle:
    """Return the bundle with those tables and sections of the state. Open practice forecasts are dropped."""
    old_model, old = bundle.model, state_of(bundle)._asdict()
    left_out = (*drop, *(name for code, name in enumerate(STATE_SECTIONS) if code not in old_model.sections["code"]))
    arrays = arrays_of(old_model._asdict() | tables, left_out)
    model = model_from(arrays)
    new = state_in(model, buffer := bytearray(state_size(model)))
    for name, section in new._asdict().items():
        value: Any = {**old, **changed, "practice_origins": NEVER}[name]
        if isinstance(section, np.void):
            for field in section.dtype.names or ():
                section[field] = value[field]
        else:
            section[...] = value
    return bundle.with_arrays({**arrays, "state": buffer})
