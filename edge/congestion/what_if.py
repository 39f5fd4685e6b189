"""A what-if is a load that the forecast leaves out, but that may well come. A day is to watch if it passes a limit."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from feedercast.edge.bundle import Bundle
from feedercast.edge.forecasting.distribution import SIGNS, Distribution
from feedercast.edge.forecasting.forecast import Forecast
from feedercast.kernels.codes import BRIEF_HOURS, HOUR
from feedercast.kernels.layout import Reals

MOST_WIDENING = 4.0  # after a shutdown the band is mostly the doubt about that step, which going back would end
TAKEN_BACK = 0.25  # if no more than this share of a step is left, later steps have taken it back
SHORT_OF_PLAN = 0.25  # if more than this share of a stated change is missing, it may only be late


class WhatIf(NamedTuple):
    text: str  # to be followed by "would pass the limit"
    sides: tuple[str, ...]  # on which its load goes further than the forecast
    forecast: Forecast


def what_ifs(bundle: Bundle, forecast: Forecast) -> Iterator[WhatIf]:
    """Yield each event as planned, if less has come, and then the other side of each open step, latest first."""
    for name, plan in forecast.planned_effects.items():
        if ((missing := plan - forecast.event_effects[name]) * plan).sum() > SHORT_OF_PLAN * (plan * plan).sum():
            text = f"less of {name!r} has come than is planned, and all of it"
            yield _moved(text, forecast, forecast.load + missing, 1)
    if forecast.reads_nothing:  # An outage leaves nothing to go by, and is not judged.
        return
    # A step leaves alone what the known inputs and the events add.
    planned = sum((*forecast.known_effects.values(), *forecast.event_effects.values()), np.zeros(len(forecast.load)))
    load, widening = forecast.load, 1.0
    for step in (step for step in reversed(forecast.steps) if step.until is None and step.share > -1):
        if not (step.add or step.share):
            # The engine does not believe it yet, and so expects it to go on only briefly.
            later = forecast.times >= forecast.origin + BRIEF_HOURS * HOUR
            yield _moved(f"{step.in_words(bundle)}, and if that lasts it", forecast, load + later * step.change, 1)
        else:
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
