"""Loads that are not forecast, but that one switching would bring. A day is to watch if one of them passes a limit."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from feedercast.edge.bundle import Bundle
from feedercast.edge.forecasting.distribution import SIGNS, Distribution
from feedercast.edge.forecasting.forecast import Forecast
from feedercast.kernels.layout import Reals

MOST_WIDENING = 4.0  # of the band. After a shutdown, it is mostly the doubt about that step, which going back ends.
TAKEN_BACK = 0.25  # of a step: if no more of it is left, later steps have taken it back


class WhatIf(NamedTuple):
    text: str  # to be followed by "would pass the limit"
    sides: tuple[str, ...]  # on which its load goes further than the forecast
    forecast: Forecast


def what_ifs(bundle: Bundle, forecast: Forecast) -> Iterator[WhatIf]:
    """The level before each step that nobody announced and that has not ended, the latest first."""
    planned = sum(forecast.known_effects.values(), np.zeros(len(forecast.load)))  # a step leaves this alone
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
