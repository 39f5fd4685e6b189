"""Build the state of an engine that has seen nothing."""

import numpy as np

from feedercast.edge.bundle.arrays import rules_in
from feedercast.kernels import codes, layout
from feedercast.kernels.codes import NEVER
from feedercast.kernels.layout import Model, Reals
from feedercast.kernels.sizes import STATE_SECTIONS, rule_size, state_in, state_size


def blank_state(model: Model) -> bytearray:
    buffer = bytearray(state_size(model))
    state = state_in(model, buffer)
    for name, section in STATE_SECTIONS.items():
        if section.blank:
            getattr(state, name)[...] = section.blank
    for name in ("next", "good_until", "flat_since", "shift_since", "step_since"):
        state.clock[name] = NEVER
    state.clock["condition"] = codes.Condition.MISSING
    state.practice_origins[:] = NEVER
    state.sides["highest"] = state.sides["highest_before"] = state.sides["record"] = -codes.LARGEST_LOAD
    for name in ("scale", "error_hours", "error_days", "error_month", "usual_leap"):
        state.level[name] = 1.0
    state.history[layout.FIRST_RESIDUAL :] = 0.0
    state.smoothed[[layout.TEMPERATURE_HOURS, layout.TEMPERATURE_DAY]] = codes.NEUTRAL_WEATHER[codes.TEMPERATURE]
    state.usual[:, : layout.USUAL_INPUTS] = state.usual[:, model.usual_causes :] = 0.0
    state.usual[:, layout.USUAL_ERROR] = 1.0
    state.multiples[:] = codes.FIRST_MULTIPLES

    for bank, place in zip(model.banks, model.places, strict=True):
        rules_in(state, place)[:] = blank_rule(place["width"], float(bank["ridge"]))[: place["stride"]]
    for rules, width, ridge in (
        (state.mixer, model.mixer_width, codes.MIXER_RIDGE),
        (state.shared_mixer, model.mixer_width, codes.SHARED_MIXER_RIDGE),
        (state.nowcast, layout.NOWCAST_INPUTS, codes.NOWCAST_RIDGE),
        (state.spread, layout.SPREAD_INPUTS, codes.SPREAD_RIDGE),
        (state.shaping_gains, layout.SHAPING_INPUTS, codes.SHAPING_RIDGE),
        (state.known, model.known_width, codes.KNOWN_RIDGE),
    ):
        rules[...] = blank_rule(width, ridge)[: rules.shape[-1]]
    return buffer


def blank_rule(width: int, ridge: float) -> Reals:
    """Return a rule with zero coefficients, P = I / ridge, and a mean error of one scale."""
    rule, columns = np.zeros(rule_size(width)), np.arange(width)
    rule[width + columns * (columns + 1) // 2 + columns] = 1 / ridge
    rule[-2] = 1.0
    return rule
