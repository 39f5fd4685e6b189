"""In a planned transfer, a part of one site's load is fed from another for a span of time.

No engine reads another's state. The giver's has the transfer as an ordinary event. The taker's has the same span as an
event that changes nothing, and learns from its own readings what has arrived. Until it has, the plan is added to the
taker's forecast on the way out:

    forecast = the engine's + weight × (planned - learned)

`planned` is the stated amount, or the stated share of the giver's own forecast. The weight is 1 beforehand, and falls
to 0 over the first day, by when the engine has seen every hour.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from feedercast.edge.bundle import Bundle
from feedercast.edge.errors import ConfigError, FeedercastError
from feedercast.edge.events import Event, stretches
from feedercast.edge.forecasting.distribution import Distribution
from feedercast.edge.forecasting.forecast import Forecast, TransferDoubt
from feedercast.edge.forecasting.plans import earlier_levels
from feedercast.edge.units import Circuit, load_factor, load_unit
from feedercast.kernels.codes import DAY, HOUR, KNOT_LEVELS, MEDIAN, NO_CHANGE
from feedercast.kernels.layout import Integers, Reals

UNLEARNED = 1e-6  # an effect below this share of the load is still the stated one
PLAN_ERROR = 0.3  # the standard deviation of what moves, as a share of what is planned
NORMAL_KNOTS = np.array([NormalDist().inv_cdf(level) for level in KNOT_LEVELS])
HELD_BACK = HOUR  # the giver's first slot stands in this far back, as its slots may be shorter


class Giver(NamedTuple):
    bundle: Bundle
    events: Sequence[Event]
    forecast: Forecast  # as its engine gave it
    circuit: Circuit
    faults: tuple[str, ...] = ()  # that keep the giver itself from being judged


def engine_events(events: Sequence[Event], bundle: Bundle) -> list[Event]:
    """Order the events for an engine, which puts each on top of the earlier ones, and lets the last one learn.

    So transfers come last, and are cut where another begins or ends. Shares that are given together are restated as
    shares of what is left, and loads that are taken together are one event.
    """
    rows = [event for event in events if not (event.fed_from or event.taken_from)]
    for start, end, given in stretches(_in_whole_slots(event, bundle) for event in events if event.fed_from):
        left = 1.0
        for event in sorted(given, key=lambda event: not event.share):
            rows.append(replace(event, start=start, end=end, share=event.share / max(left, -event.share, NO_CHANGE)))
            left += event.share
    return rows + [row for row, _ in _taken_stretches(events, bundle)]


def awaited_transfers(events: Sequence[Event], start: int, end: int) -> tuple[TransferDoubt, ...]:
    """List what a forecast of that span lacks until it has been through `with_transfers`."""
    taken = (event for event in events if event.taken_from and event.start < end and event.end > start)
    return tuple(_doubt(event, event.start, "it is known only in a site list that has both") for event in taken)


def with_transfers(
    forecast: Forecast, bundle: Bundle, events: Sequence[Event], circuit: Circuit, giver_named: Callable[[str], Giver]
) -> Forecast:
    """Add the load that a site is to take to its forecast. `giver_named` raises an error if it has no forecast."""
    if not forecast.transfer_doubts:
        return forecast
    times, plans, doubts = forecast.times, dict[Event, Reals](), list[TransferDoubt]()
    further = dict[str, Reals]()
    for name in dict.fromkeys(doubt.event.taken_from for doubt in forecast.transfer_doubts):
        awaited = [doubt.event for doubt in forecast.transfer_doubts if doubt.event.taken_from == name]
        try:
            giver = giver_named(name)
            factor = transfer_factor(giver.bundle, giver.circuit, bundle, circuit)
        except FeedercastError as error:
            doubts += [_doubt(event, event.start, str(error)) for event in awaited]
            continue
        own_load = _in_slots(_own_load(giver), giver.forecast, times, bundle.step)
        stated = {e.as_taken(name): e for e in giver.events if e.fed_from}
        for event in awaited:
            given, inside = stated.get(event), (times + bundle.step > event.start) & (times < event.end)
            add, share = (-factor * given.add, -factor * given.share) if given else (np.nan, 0.0)
            plan = add + share * own_load
            plans[_in_whole_slots(event, bundle)] = np.nan_to_num(plan)
            for step, load, _ in earlier_levels(giver.forecast) if share else ():
                more = np.nan_to_num(_in_slots(load - giver.forecast.load, giver.forecast, times, bundle.step))
                text = f"at {name}, {step.in_words(giver.bundle)}, and with its earlier level {event.name!r}"
                further[text] = share * inside * more
            if reasons := (*giver.forecast.problems, *giver.faults):
                doubts.append(_doubt(event, event.start, f"{name} is not judged ({reasons[0]})"))
            elif len(unknown := times[inside & np.isnan(plan)]):
                doubts.append(
                    _doubt(event, int(unknown[0]), f"no forecast of {name} covers {bundle.local_text(unknown[0])}")
                )
    forecast = replace(forecast, transfer_doubts=tuple(doubts), further_loads=further)
    return _with_plans(forecast, _taken_stretches(events, bundle), plans)


def transfer_factor(giver: Bundle, its_circuit: Circuit, taker: Bundle, own_circuit: Circuit) -> float:
    """Return the factor from the giver's unit to the taker's. Either site may have the keys that this needs."""
    gives_amps, takes_amps = (bool((unit := load_unit(site.unit)) and unit.base == "A") for site in (giver, taker))
    first, second = (own_circuit, its_circuit) if takes_amps else (its_circuit, own_circuit)
    circuit = first if first.volts else second  # amps belong to the voltage at which they are measured
    circuit = circuit._replace(power_factor=its_circuit.power_factor or own_circuit.power_factor)
    try:
        factor = load_factor(giver.unit, taker.unit, **circuit._asdict())
    except ConfigError as error:
        raise ConfigError(f"{giver.site} is in {giver.unit} and {taker.site} in {taker.unit}: {error}") from None
    if gives_amps and takes_amps and its_circuit.volts and own_circuit.volts:
        return factor * its_circuit.volts / own_circuit.volts
    return factor


def _with_plans(forecast: Forecast, taken: Iterator[tuple[Event, list[Event]]], plans: dict[Event, Reals]) -> Forecast:
    times, effects, planned = forecast.times, dict(forecast.event_effects), dict(forecast.planned_effects)
    nothing = gain = error = np.zeros(len(times))
    for row, events in taken:
        if (inside := (times >= row.start) & (times < row.end)).any():
            plan = inside * sum((plans.get(event, nothing) for event in events), nothing)
            learned = inside * effects.get(row.name, nothing)
            has_learned = np.abs(learned).max() > UNLEARNED * max(np.abs(forecast.load).max(), 1.0)
            seen = (forecast.last_reading or 0) + forecast.step - row.start if has_learned else 0
            weight = min(max(1 - seen / DAY, 0.0), 1.0)
            gain, error = gain + weight * (plan - learned), error + weight * PLAN_ERROR * np.abs(plan)
            effects[row.name] = effects.get(row.name, nothing) + weight * (plan - learned)
            planned[row.name] = planned.get(row.name, nothing) + plan
            if has_learned and plan.any():  # If more has moved than was planned, so it will beside a later transfer.
                came = np.clip((weight * plan + (1 - weight) * learned) @ plan / (plan @ plan), 1.0, None)
                plans = plans | {event: came * plans[event] for event in events if event in plans}
    own = forecast.distribution
    medians = own.knots[:, MEDIAN, None]
    distances = np.sign(NORMAL_KNOTS) * np.hypot(own.knots - medians, error[:, None] * NORMAL_KNOTS)
    distribution = Distribution(medians + gain[:, None] + distances, own.correlations, own.step)
    return replace(
        forecast, load=forecast.load + gain, distribution=distribution, event_effects=effects, planned_effects=planned
    )


def _own_load(giver: Giver) -> Reals:
    """Return the giver's forecast without any transfer."""
    forecast, rows = giver.forecast, engine_events(giver.events, giver.bundle)
    transfers = {row.name.lower() for row in rows if row.fed_from or row.taken_from}
    return forecast.load - sum(each for name, each in forecast.event_effects.items() if name.lower() in transfers)


def _in_slots(load: Reals, forecast: Forecast, times: Integers, step: int) -> Reals:
    """Average a load from the giver's forecast over each of the taker's slots, with NaN beyond that forecast."""
    edges = np.array([forecast.origin - HELD_BACK, *forecast.times, forecast.end])
    energy = np.append(0.0, (np.append(load[0], load) * np.diff(edges)).cumsum())
    before, after = (np.interp(times + later, edges, energy, np.nan, np.nan) for later in (0, step))
    return np.asarray((after - before) / step)


def _taken_stretches(events: Sequence[Event], bundle: Bundle) -> Iterator[tuple[Event, list[Event]]]:
    """Yield each of the engine's events for load that is taken, with the transfers that it stands for."""
    for start, end, taken in stretches(_in_whole_slots(event, bundle) for event in events if event.taken_from):
        name = " + ".join(sorted(event.name for event in taken))
        yield Event(name, start, end, NO_CHANGE, NO_CHANGE, taken_from=taken[0].taken_from), taken


def _in_whole_slots(event: Event, bundle: Bundle) -> Event:
    return replace(event, start=bundle.slot_start(event.start), end=bundle.slot_from(event.end))


def _doubt(event: Event, since: int, why: str) -> TransferDoubt:
    return TransferDoubt(event, since, f"the load of {event.name!r} is in doubt: {why}")
