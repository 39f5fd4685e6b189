"""A new site may start from what a neighbour has learned. Coefficients are in scales, so they suit any size."""

import numpy as np

from feedercast.edge.bundle import Bundle
from feedercast.kernels.layout import USUAL_DAYS, USUAL_LOAD, Reals
from feedercast.kernels.sizes import state_in
from feedercast.tools.training.starting_values import coefficients_of, common_values, started_from

NEIGHBOUR_WEIGHT = 0.5  # against the typical values; more would mislead a suburb that lies beside a business district
VARIANCE_LEFT = 0.5  # the share of the prior's variance that remains
LEAST_SHAPE = 0.1  # a load that falls below this share of its mean has no shape that can be scaled


def start_like(blank: Bundle, neighbour: Bundle) -> Bundle:
    """Lend the blank bundle the neighbour's response to the calendar and the weather, its holidays, and its shape."""
    ours, theirs = coefficients_of(blank), coefficients_of(neighbour)
    alike = (name for name in blank.bank_names if name in theirs and theirs[name].shape == ours[name].shape)
    means = {name: ours[name] + NEIGHBOUR_WEIGHT * (theirs[name] - ours[name]) for name in alike}
    started = started_from(blank, means, {name: VARIANCE_LEFT * each for name, each in common_values()[1].items()})
    state = state_in(blank.model, buffer := bytearray(started.state))
    learned = state_in(neighbour.model, neighbour.state).holidays[1:]
    depths = dict(zip(neighbour.about["holidays"], learned, strict=False))
    for number, name in enumerate(blank.about["holidays"] if blank.model.mixes else (), 1):
        state.holidays[number] = depths.get(name, 0.0)
    state.usual[:, USUAL_LOAD] = shape_of(neighbour, blank.model.per_day)
    return started.with_arrays({"state": buffer})


def shape_of(neighbour: Bundle, slots: int) -> Reals:
    """Return the neighbour's usual day in that many slots as shares of its mean, or zeros if it has no shape."""
    usual = state_in(neighbour.model, neighbour.state).usual
    load = usual[:, USUAL_LOAD]
    if not (usual[:, USUAL_DAYS] > 0).all() or not load.min() > LEAST_SHAPE * abs(load.mean()):
        return np.zeros(slots)
    ours, theirs = ((np.arange(count) + 0.5) / count for count in (slots, len(load)))
    return np.asarray(np.interp(ours, theirs, load / load.mean(), period=1))
