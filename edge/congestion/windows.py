"""A window of congestion tells when the load may pass its limit, by how much, and what to buy to stay inside it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from feedercast.edge.forecasting.distribution import SIGNS, Distribution, Risk
from feedercast.edge.messages.forecast import decimals_for
from feedercast.edge.messages.verdict import DayRisk, Side, Window
from feedercast.edge.wording import chance_text
from feedercast.kernels.codes import HOUR
from feedercast.kernels.layout import Reals

CONFIDENCE = 0.9  # the default
LOWEST_CONFIDENCE, HIGHEST_CONFIDENCE = 0.5, 0.999
SLOT_CHANCE = 0.1  # from this chance on, a slot belongs to a window
LONGEST_LULL = HOUR  # within one window
EVEN_LEVELS = (np.arange(64) + 0.5) / 64  # the quantiles at these average to the mean


def windows_of(
    distribution: Distribution, start: int, side: Side, risk: Risk, limits: Reals, booked: Reals, confidence: float
) -> list[Window]:
    """Return the windows whose chance reaches that of a warning.

    The first slot is at `start`. `risk` is that of the whole distribution, against `limits` less any load that the
    dispatch adds.
    """
    sign, step, windows = SIGNS[side], distribution.step, []
    for slots in _stretches(risk.per_slot, limits, LONGEST_LULL // step):
        part, room = distribution[slots], risk.limit[slots]
        if not (own := part.risk(room, side)).warning:
            continue
        decimals = decimals_for(np.append(part.knots, limits[slots]))
        peaks = replace(part, knots=part.knots - sign * room[:, None]).whole(EVEN_LEVELS, side).peak
        window = Window(
            side=side,
            start=start + step * slots.start,
            end=start + step * slots.stop,
            chance=round(min(own.any_time, risk.any_time), 3),  # each has its own scenarios, but a part is no likelier
            peak_over=round(float(max(peaks.clip(0).mean(), own.excess.max())), decimals),
            energy_over=round(own.energy_over, decimals),
            limit=float(limits[slots].min()),
            confidence=confidence,
            need=(),
            booked=tuple((booked[slots].round(decimals) + 0.0).tolist()),  # adding 0 turns -0 into 0
            buy=(),
            excess=tuple(map(tuple, (np.sort(sign * part.knots) - limits[slots, None]).round(decimals).tolist())),
        )
        windows.append(at_confidence(window, confidence))
    return windows


def at_confidence(window: Window, confidence: float) -> Window:
    """Give the window the amounts that hold at that confidence. Its hours and its chance do not depend on it.

    need = max(excess, 0) and buy = max(excess - booked, 0), where excess is the load's quantile less the limit.
    """
    knots = np.array(window.excess)
    excess = Distribution(knots, correlations=np.empty(0), step=0).quantile(confidence)
    need, buy = np.array([excess, excess - window.booked]).clip(0).round(decimals_for(knots) - 1).tolist()
    return replace(window, confidence=confidence, need=tuple(need), buy=tuple(buy))


def unlisted_risks(risks: Iterable[DayRisk], windows: Sequence[Window], confidence: float) -> tuple[str, ...]:
    """Name the risks that make no window, but are too high to call the day clear with that confidence."""
    least = round(1 - max(confidence, CONFIDENCE), 3)
    high = [risk for risk in risks if risk.chance >= least and all(window.side != risk.side for window in windows)]
    return tuple([f"{chance_text(risk.chance)} chance of passing the {risk.side} limit at some time" for risk in high])


def _stretches(chances: Reals, limits: Reals, lull: int) -> list[slice]:
    """Find the runs of slots at risk, joined across up to `lull` others that have a limit."""
    stretches: list[slice] = []
    for slot in np.flatnonzero(chances >= SLOT_CHANCE).tolist():
        joins = stretches and slot - stretches[-1].stop <= lull and np.isfinite(limits[stretches[-1].stop : slot]).all()
        stretches.append(slice(stretches.pop().start if joins else slot, slot + 1))
    return stretches
