"""Learn how far a site rests on each public holiday.

    a holiday's effect = (1 + depth) × the effect of a day off

The depth starts at 0. It is -1 where the site works on that holiday, and above 0 where it rests more than usual. It
learns from what the banks missed, so a hot holiday is not taken for a working day.
"""

from feedercast.kernels.codes import HOLIDAY, WEEKEND, Inputs, Part
from feedercast.kernels.compiler import kernel
from feedercast.kernels.core.calendar import WORKING_DEPTH, Moment, day_code, is_substitute
from feedercast.kernels.core.history import usual_error
from feedercast.kernels.layout import Model, State, Work
from feedercast.kernels.model.banks import fire, rule_of
from feedercast.kernels.model.causes import DAY_OFF_CAUSE, HOLIDAY_CAUSE, STRONG, SUNDAY_CAUSE, WEAK

DEPTH_RATE = 0.06  # per hour, where a day off differs plainly from a working day
WORKING, DEEPEST = -1.0, 0.6
# A holiday's error is this many usual errors, plus this share of the weather's part.
HOLIDAY_NOISE, WEATHER_NOISE = 2.5, 0.7
CONVINCING_HOURS = 5.0  # the threshold of Page's test, in those errors × hours


@kernel
def learn_holiday_depth(model: Model, state: State, work: Work, now: Moment, missed: float) -> None:
    """`missed` is the banks' residual, in scales."""
    code, level = day_code(model, now.day), state.level
    if not len(state.holidays) or not code & HOLIDAY or model.banks[0].inputs != Inputs.CAUSES:
        level.holiday_evidence = 0.0
        return
    theta = rule_of(state, model.places[0], fire(model, model.banks[0], now.of_day).first)
    effect = STRONG * theta[DAY_OFF_CAUSE] + (
        0.0 if code & WEEKEND else WEAK * theta[HOLIDAY_CAUSE] + theta[SUNDAY_CAUSE]
    )
    weather = abs(work.parts[0, Part.WEATHER.value]) / level.scale
    noise = HOLIDAY_NOISE * usual_error(model, state, now.of_day) + WEATHER_NOISE * weather
    depth, hours = state.holidays[code & HOLIDAY], 1.0 / model.per_hour
    # Most sites either rest or work, so Page's test of the other case can settle it within a morning.
    other = 0.0 if depth < WORKING_DEPTH else WORKING
    evidence = 0.0 if code & WEEKEND else hours * (abs(missed) - abs(missed - (other - depth) * effect)) / noise
    level.holiday_evidence = max(level.holiday_evidence + evidence, 0.0)
    if level.holiday_evidence > CONVINCING_HOURS:
        depth, level.holiday_evidence = other, 0.0
    else:
        depth += DEPTH_RATE * hours * missed * effect / (effect**2 + noise**2)  # normalised least mean squares
    deepest = max(state.holidays[code & HOLIDAY], 0.0) if is_substitute(model, now.day) else DEEPEST
    state.holidays[code & HOLIDAY] = min(max(depth, WORKING), deepest)
