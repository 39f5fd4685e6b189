"""A what-if is a load that one switching would bring. A day is to watch if such a load passes a limit."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from feedercast.edge.bundle import Bundle
from feedercast.edge.forecasting.distribution import SIGNS, Distribution
from feedercast.edge.forecasting.forecast import Forecast
from feedercast.kernels.layout import Reals

MOST_WIDENING = 4.0  # after a shutdown the band is mostly the doubt about that step, which going back would end
TAKEN_BACK = 0.25  # if no more than this share of a step is left, later steps have taken it back
SHORT_OF_PLAN = 0.25  # if more than this share of a transfer is missing, it may not have been switched yet


class WhatIf(NamedTuple):
    text: str  # to be followed by "would pass the limit"
    sides: tuple[str, ...]  # on which its load goes further than the forecast
    forecast: Forecast


def what_ifs(bundle: Bundle, forecast: Forecast) -> Iterator[WhatIf]:
    """Yield each transfer as planned, if less has come, and then the level before each lasting step, latest first."""
    taken = {name: forecast.event_effects[name] for name in forecast.planned_effects}
    for name, plan in forecast.planned_effects.items():
        if ((missing := plan - taken[name]) * plan).sum() > SHORT_OF_PLAN * (plan * plan).sum():
            yield _moved(
                f"less of {name!r} has come than is planned, and all of it", forecast, forecast.load + missing, 1
            )
    # A step leaves alone what the known inputs and the transfers add.
    planned = sum((*forecast.known_effects.values(), *taken.values()), np.zeros(len(forecast.load)))
    load, widening = forecast.load, 1.0
    for step in reversed(forecast.steps):
        if step.until is None and step.share > -1:  # an outage leaves nothing to go by, and is not judged
            load, widening = planned + (load - planned - step.add) / (1 + step.share), widening / (1 + step.share)
            if np.abs(load - forecast.load).max() > TAKEN_BACK * abs(step.change):
                yield _moved(f"{step.in_words(bundle)}, and its earlier level", forecast, load, widening)


def _moved(text: str, forecast: Forecast, load: Reals, widening: float) -> WhatIf:
    own = forecast.distribution
    knots = load[:, None] + min(widening, MOST_WIDENING) * (own.knots - forecast.load[:, None])
    sides = tuple(side for side, sign in SIGNS.items() if (sign * load > (sign * forecast.load).clip(0)).any())
    return WhatIf(
        text, sides, replace(forecast, load=load, distribution=Distribution(knots, own.correlations, own.step))
    )
