"""Set what a forecast has made of its events, known inputs and steps beside what was stated, or was before."""

from collections.abc import Iterator, Sequence

import numpy as np

from feedercast.edge.bundle import Bundle
from feedercast.edge.events import Event
from feedercast.edge.forecasting.forecast import Forecast
from feedercast.edge.forecasting.steps import Step
from feedercast.kernels.codes import LARGEST_SHARE, Kind
from feedercast.kernels.layout import Reals

TAKEN_BACK = 0.25  # if no more than this share of a step is left, later steps have taken it back
SLIGHT_MOVE = 0.25  # of the value of an input that never moved, as when a flat tariff is raised


def event_effects(events: Sequence[Event], parts: Reals) -> dict[str, Reals]:
    """Sum the engine's `event_parts` by name. They hold a key and an effect for each slot and layer."""
    keys, effects, names = parts[:, :, 0], parts[:, :, 1], {event.key: event.name for event in events}
    by_name: dict[str, Reals] = {}
    for key in np.unique(keys[keys > 0]):
        name = names[int(key)]
        by_name[name] = by_name.get(name, 0.0) + (effects * (keys == key)).sum(axis=1)
    return by_name


def stated_effects(events: Sequence[Event], forecast: Forecast) -> dict[str, Reals]:
    """Return the effect that each event would have if it came just as stated."""
    times, names, stated = forecast.times, {event.key: event.name for event in events}, dict[str, Reals]()
    below = forecast.load  # Each event lies on top of the earlier ones.
    for event in (event for event in reversed(events) if event.start < forecast.end and event.end > forecast.origin):
        name, inside = names[event.key], (times + forecast.step > event.start) & (times < event.end)
        below = below - inside * forecast.event_effects.get(name, 0.0)
        if (event.add or event.share) and not event.taken_from and name in forecast.event_effects:
            stated[name] = stated.get(name, 0.0) + inside * (event.add + event.share * below)
    return stated


def earlier_levels(forecast: Forecast) -> Iterator[tuple[Step, Reals, float]]:
    """Undo the believed steps, latest first. Yield each with the load before it, and the factor on its band."""
    # A step leaves alone what the known inputs and the events add. An outage leaves nothing to go by.
    added = sum((*forecast.known_effects.values(), *forecast.event_effects.values()), np.zeros(len(forecast.load)))
    load, factor = forecast.load, 1.0
    for step in reversed(forecast.steps):
        if step.until is None and step.share > -1 and (step.add or step.share):
            load, factor = added + (load - added - step.add) / (1 + step.share), factor / (1 + step.share)
            if np.abs(load - forecast.load).max() > TAKEN_BACK * abs(step.change):
                yield step, load, factor


def untried_inputs(bundle: Bundle, forecast: Forecast, ring: Reals) -> tuple[str, ...]:
    """Name the known inputs that may bring more load than the forecast gives them. `ring` is the state's `inputs`.

    The engine clips a value that is far beyond those of the training. An input that never moved there counts for
    nothing, until it has been seen to move the load.
    """
    values, untried = ring[(forecast.times - bundle.phase) // bundle.step % len(ring)], []
    for column, (name, effect) in enumerate(forecast.known_effects.items(), -len(bundle.known)):
        trained = bundle.model.inputs[column]
        distances = np.abs(values[:, column] - trained["centre"])
        if trained["highest"] == LARGEST_SHARE:
            is_untried = (distances > SLIGHT_MOVE * abs(trained["centre"])) & (effect == 0) & (not bundle.cold)
        else:
            # What was clipped matters if it takes the load further from zero, or past zero to the other side.
            clipped = effect * np.maximum(distances / (trained["highest"] * trained["scale"] or np.inf) - 1, 0)
            is_untried = clipped * (forecast.load + clipped) > 0
        if trained["kind"] == Kind.AMOUNT and is_untried.any():
            untried.append(name)
    return tuple(untried)
