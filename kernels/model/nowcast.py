"""The nowcast forecasts the first hour as the last reading plus the change that is expected at that hour of the day.

Where the load is steady, repeating the last reading is hard to beat, and where it ramps, easy. The mixer's few
practice hours cannot tell the two apart, so this learns from every hour.
"""

from feedercast.kernels.codes import NOWCAST_RIDGE
from feedercast.kernels.compiler import kernel
from feedercast.kernels.core.calendar import Moment
from feedercast.kernels.core.rls import dot, rls_learn, robust_weight
from feedercast.kernels.layout import NOWCAST_INPUTS, Model, Reals, State, Struct, Work

NOWCAST_MEMORY_DAYS = 400.0
MINOR_WEIGHT, TREND_WEIGHT = 0.5, 0.3  # small, so that the ridge holds these inputs' coefficients nearer zero
LAST_LOAD, LAST_RESIDUAL, LAST_SURPRISE, LAST_CHANGE, IS_FRESH = range(5)


@kernel
def note_latest(level: Struct, latest: Reals) -> None:
    latest[LAST_LOAD] = level.last_load
    latest[LAST_RESIDUAL] = level.residual_last
    latest[LAST_SURPRISE] = level.residual_last - level.residual_hours
    latest[LAST_CHANGE] = level.last_change


@kernel
def nowcast(rule: Reals, latest: Reals, consensus: float, scale: float, hours: float, x: Reals) -> float:
    """Forecast the slot that ends `hours` after the latest reading:  last load + scale x' theta."""
    x[0] = (consensus - latest[LAST_LOAD]) / scale + latest[LAST_RESIDUAL]  # the change that the banks expect
    x[1] = MINOR_WEIGHT * hours * latest[LAST_RESIDUAL]
    x[2] = MINOR_WEIGHT * latest[LAST_SURPRISE]
    x[3] = MINOR_WEIGHT * latest[LAST_CHANGE]
    x[4] = TREND_WEIGHT * hours
    return float(latest[LAST_LOAD] + scale * dot(rule, x, 0, NOWCAST_INPUTS))


@kernel
def start_hour(model: Model, state: State, now: Moment) -> None:
    """Keep what is known at the start of each local hour, to learn from as its readings come."""
    if now.of_day % model.per_hour == 0:
        note_latest(state.level, state.hour_start)
        state.hour_start[IS_FRESH] = state.clock.good_until == now.slot


@kernel
def learn_nowcast(model: Model, state: State, work: Work, now: Moment, load: float, consensus: float) -> None:
    if state.hour_start[IS_FRESH] == 0.0:
        return
    per_hour, scale = model.per_hour, state.level.scale
    rule, x = state.nowcast[now.of_day // per_hour], work.row[:NOWCAST_INPUTS]
    error = (
        load - nowcast(rule, state.hour_start, consensus, scale, (now.of_day % per_hour + 1) / per_hour, x)
    ) / scale
    days = 1.0 / per_hour
    weight = days * robust_weight(rule, len(x), error, days)
    rls_learn(rule, x, error, weight, 1.0 - days / NOWCAST_MEMORY_DAYS, NOWCAST_RIDGE, work.gain)
