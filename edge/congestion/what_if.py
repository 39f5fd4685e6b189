"""A what-if is a load that the forecast leaves out, but that may well come. A day is to watch if it passes a limit."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from feedercast.edge.bundle import Bundle
from feedercast.edge.forecasting.distribution import SIGNS, Distribution
from feedercast.edge.forecasting.forecast import Forecast
from feedercast.edge.forecasting.plans import earlier_levels
from feedercast.kernels.codes import BRIEF_HOURS, HOUR
from feedercast.kernels.layout import Reals

MOST_WIDENING = 4.0  # after a shutdown the band is mostly the doubt about that step, which going back would end
OFF_PLAN = 0.25  # of a stated change. An effect that is further from it may be late, or may hide a step.


class WhatIf(NamedTuple):
    text: str  # to be followed by "would pass the limit"
    sides: tuple[str, ...]  # on which its load goes further than the forecast
    forecast: Forecast


def what_ifs(bundle: Bundle, forecast: Forecast) -> Iterator[WhatIf]:
    """Yield what the events and the steps may bring, first each alone, and then the steps with all of the events."""
    changes = [*_unmet_plans(forecast), *forecast.further_loads.items()]
    of_all = sum((change for _, change in changes), np.zeros(len(forecast.load)))
    others = [] if forecast.reads_nothing else list(_other_levels(bundle, forecast))  # An outage is not judged.
    yield from (_moved(text, forecast, forecast.load + change, 1) for text, change in changes)
    yield from (_moved(text, forecast, load, widening) for text, load, widening in others)
    if len(changes) > 1:
        yield _moved("its events and transfers together", forecast, forecast.load + of_all, 1)
    for text, load, widening in others if changes else ():
        yield _moved(f"{text}, with its events and transfers as planned,", forecast, load + of_all, widening)


def _unmet_plans(forecast: Forecast) -> Iterator[tuple[str, Reals]]:
    """Yield what each event would change if it came as planned, in the slots where it is far from that."""
    for name, plan in forecast.planned_effects.items():
        missing = plan - forecast.event_effects[name]
        if (missing := missing * (np.abs(missing) > OFF_PLAN * np.abs(plan))).any():
            yield f"{name!r} differs from its plan in the forecast, and as planned it", missing


def _other_levels(bundle: Bundle, forecast: Forecast) -> Iterator[tuple[str, Reals, float]]:
    """Yield the other side of each open step, latest first."""
    for step in forecast.steps[-1:]:
        if step.until is None and not (step.add or step.share):
            # The engine does not believe it yet, and so expects it to go on only briefly.
            later = forecast.times >= forecast.origin + BRIEF_HOURS * HOUR
            yield f"{step.in_words(bundle)}, and if that lasts it", forecast.load + later * step.change, 1
    for step, load, widening in earlier_levels(forecast):
        yield f"{step.in_words(bundle)}, and its earlier level", load, widening


def _moved(text: str, forecast: Forecast, load: Reals, widening: float) -> WhatIf:
    own = forecast.distribution
    knots = load[:, None] + min(widening, MOST_WIDENING) * (own.knots - forecast.load[:, None])
    sides = tuple(side for side, sign in SIGNS.items() if (sign * load > (sign * forecast.load).clip(0)).any())
    return WhatIf(
        text, sides, replace(forecast, load=load, distribution=Distribution(knots, own.correlations, own.step))
    )
