"""The mixer corrects the banks' consensus from their disagreement and from the latest residuals.

    forecast = consensus + scale x' (shared[band] + sum_o mu_o own[o, group])

It has two layers on the same inputs. One rule for each band of leads is shared by all origins and forgets within
weeks; on top of it, one for each practice hour o and group of leads learns what is peculiar to that time of day.
"""

import math
from typing import NamedTuple

from feedercast.kernels.codes import MIXER_RIDGE, SHARED_MIXER_RIDGE
from feedercast.kernels.compiler import independent_range, inner_kernel, kernel
from feedercast.kernels.core.rls import dot, rls_learn, robust_weight
from feedercast.kernels.layout import CONSENSUS, LEADS, MIXER_COLUMNS, Int32s, Model, Reals, State, Table, Work

SHARED_MEMORY_DAYS = 25.0
OWN_MEMORY_DAYS = 300.0
LAST_LOAD_WEIGHT = 0.3  # small, since the last load may lie several scales from the forecast for other hours
SMOOTHING_HOURS = 2  # the mixer looks this far either side of a slot
# These inputs come first. Those of the banks follow, and then the cycle and the wider smoothing.
LAST_RESIDUAL_INPUT, HOURS_RESIDUAL_INPUT, LAST_LOAD_INPUT, SMOOTHING_INPUT, SIMILAR_INPUT, BANK_INPUTS = range(6)


class Shares(NamedTuple):
    """These two practice hours lie either side of a local hour."""

    earlier: int
    later: int
    share: float  # the later one's membership


@inner_kernel
def smoothing(work: Work, ahead: int, slots: int, reach: int) -> float:
    """Return how far the consensus lies below the mean of its neighbours."""
    if not reach <= ahead < slots - reach:
        return 0.0
    return float(0.5 * (work.consensus[ahead - reach] + work.consensus[ahead + reach]) - work.consensus[ahead])


@inner_kernel
def mixer_inputs(model: Model, state: State, work: Work, ahead: int, slots: int, x: Reals) -> None:
    """Fill all inputs but those of the similar days and the cycle, for slot `ahead` of a walk of `slots`."""
    level, consensus, per_scale, hour = state.level, work.consensus[ahead], 1.0 / state.level.scale, model.per_hour
    x[LAST_RESIDUAL_INPUT] = level.residual_last
    x[HOURS_RESIDUAL_INPUT] = level.residual_hours
    x[LAST_LOAD_INPUT] = LAST_LOAD_WEIGHT * (level.last_load - consensus) * per_scale
    x[SMOOTHING_INPUT] = smoothing(work, ahead, slots, max(hour // 2, 1)) * per_scale
    for bank in range(model.bank_count):
        x[BANK_INPUTS + bank] = (work.walked[bank, ahead] - consensus) * per_scale
    wider = smoothing(work, ahead, slots, hour) + smoothing(work, ahead, slots, SMOOTHING_HOURS * hour)
    x[model.mixer_width - 1] = 0.5 * wider * per_scale


@kernel
def fade_readings(model: Model, x: Reals, days_overdue: float) -> None:
    """Fade the inputs out once the readings are older than the practice's horizon, since no rule has seen that."""
    fade = math.exp(-days_overdue)
    for i in range(model.mixer_width):
        from_readings = i <= LAST_LOAD_INPUT or i == BANK_INPUTS + model.bank_count
        x[i] *= fade if from_readings else 0.5 + 0.5 * fade


@kernel
def origin_shares(model: Model, hour: float) -> Shares:
    hours, earlier = model.practice_hours, model.origins - 1
    for i in range(model.origins):
        if hours[i] <= hour:
            earlier = i
    later = earlier + 1 if earlier + 1 < model.origins else 0
    since, apart = hour - hours[earlier], (hours[later] - hours[earlier] + 23) % 24 + 1
    return Shares(earlier, later, float((since + 24.0 if since < 0.0 else since) / apart))


@inner_kernel
def blend_rules(model: Model, state: State, at: Shares, lead: int, theta: Reals) -> None:
    """Fill theta with the coefficients for that origin and lead."""
    group, shared = model.lead_groups[lead], state.shared_mixer[model.lead_bands[lead]]
    earlier, later = state.mixer[at.earlier, group], state.mixer[at.later, group]
    for i in independent_range(model.mixer_width):
        theta[i] = shared[i] + (1.0 - at.share) * earlier[i] + at.share * later[i]


@kernel
def leads_alike(table: Int32s, lead: int) -> int:
    """Count the rows of a practice forecast that go to the same rule as this lead."""
    count = 0
    for i in range(LEADS):
        count += table[i] == table[lead]
    return count


@kernel
def learn_mixer(model: Model, state: State, origin: int, lead: int, row: Reals, load: float, gain: Table) -> None:
    x = row[MIXER_COLUMNS : model.pending_width]
    shared, own = state.shared_mixer[model.lead_bands[lead]], state.mixer[origin, model.lead_groups[lead]]
    error = (load - row[CONSENSUS]) / state.level.scale - dot(shared, x, 0, len(x))

    # Neighbouring hours of one forecast say much the same, so n of them weigh as the root of n.
    if not model.shape.fixed_mixer:
        alike = leads_alike(model.lead_groups, lead)
        own_error, days = error - dot(own, x, 0, len(x)), 1.0 / alike
        weight = robust_weight(own, len(x), own_error, days) / math.sqrt(alike)
        rls_learn(own, x, own_error, weight, 1.0 - days / OWN_MEMORY_DAYS, MIXER_RIDGE, gain)

    alike = leads_alike(model.lead_bands, lead)
    days = 1.0 / (alike * model.origins)
    weight = robust_weight(shared, len(x), error, days) / math.sqrt(alike)
    rls_learn(shared, x, error, weight, 1.0 - days / SHARED_MEMORY_DAYS, SHARED_MIXER_RIDGE, gain)
