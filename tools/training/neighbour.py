"""A new site may start from what a neighbour has learned. Coefficients are in scales, so they suit any size."""

import numpy as np

from feedercast.edge.bundle import Bundle
from feedercast.kernels.layout import USUAL_DAYS, USUAL_LOAD, Reals
from feedercast.kernels.sizes import state_in
from feedercast.tools.training.starting_values import coefficients_of, common_values, started_from

LIKENESS = 0.7  # the neighbour's say against that of all sites
DOUBT = 0.6  # the share of the doubt that is left
LEAST_SHAPE = 0.1  # of its mean; a load that comes nearer to zero has no shape that can be scaled


def start_like(blank: Bundle, neighbour: Bundle) -> Bundle:
    """Lend the blank bundle the neighbour's response to the calendar and the weather, its holidays, and its shape."""
    ours, theirs = coefficients_of(blank), coefficients_of(neighbour)
    alike = (name for name in blank.bank_names if name in theirs and theirs[name].shape == ours[name].shape)
    means = {name: ours[name] + LIKENESS * (theirs[name] - ours[name]) for name in alike}
    started = started_from(blank, means, {name: DOUBT * each for name, each in common_values()[1].items()})
    state = state_in(blank.model, buffer := bytearray(started.state))
    learned = state_in(neighbour.model, neighbour.state).holidays[1:]
    depths = dict(zip(neighbour.about["holidays"], learned, strict=False))
    for number, name in enumerate(blank.about["holidays"] if blank.model.mixes else (), 1):
        state.holidays[number] = depths.get(name, 0.0)
    state.usual[:, USUAL_LOAD] = shape_of(neighbour, blank.model.per_day)
    return started.with_arrays({"state": buffer})


def shape_of(neighbour: Bundle, slots: int) -> Reals:
    """Its usual day in that many slots, as shares of the mean; zeros if it has none to lend."""
    usual = state_in(neighbour.model, neighbour.state).usual
    load = usual[:, USUAL_LOAD]
    if not (usual[:, USUAL_DAYS] > 0).all() or not load.min() > LEAST_SHAPE * abs(load.mean()):
        return np.zeros(slots)
    ours, theirs = ((np.arange(count) + 0.5) / count for count in (slots, len(load)))
    return np.asarray(np.interp(ours, theirs, load / load.mean(), period=1))
