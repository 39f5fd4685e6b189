"""Pick from a site's messages what the page needs to draw its row and its timeline."""

from contextlib import suppress
from dataclasses import dataclass

from feedercast.edge.errors import DataError
from feedercast.edge.fleet_view.sites import SiteMessages
from feedercast.edge.forecasting.distribution import SIGNS
from feedercast.edge.messages.codec import Instant, Json, Message
from feedercast.edge.messages.verdict import Window
from feedercast.kernels.codes import MEDIAN


@dataclass
class LimitCurve(Message):
    limit: float
    limit_per_slot: tuple[float | None, ...] | None = None


@dataclass
class ForecastCurve(Message):
    origin: Instant
    step_minutes: int
    load: tuple[float, ...]
    limits: dict[str, LimitCurve]

    def to_json(self) -> Json:
        return super().to_json() | {"limits": {side: limit.to_json() for side, limit in self.limits.items()}}


@dataclass
class MeasuredCurve(Message):
    start: Instant
    step_minutes: int
    readings: tuple[float | None, ...]


CURVES: dict[str, type[Message]] = {"forecast": ForecastCurve, "recent": MeasuredCurve}


def curves_in(messages: SiteMessages) -> Json:
    """Return the curves of each readable message by its leaf, and a curve for each of the verdict's `windows`."""
    curves: Json = {}
    for leaf, kind in CURVES.items():
        with suppress(DataError):
            curves[leaf] = kind.decode(messages.payloads.get(leaf, b"")).to_json()
    return curves | {"windows": window_curves(messages)}


def window_curves(messages: SiteMessages) -> list[Json]:
    """The windows have curves of their own, since the verdict may reach further than the forecast's message."""
    verdict = messages.get("forecast", {})
    return [_curve_of(each, verdict.step_minutes) for day in verdict.days for each in day.windows] if verdict else []


def _curve_of(window: Window, step_minutes: int) -> Json:
    """Return the window's median load, as if its lowest limit held throughout."""
    loads = (SIGNS[window.side] * (window.limit + excess[MEDIAN]) for excess in window.excess if len(excess) > MEDIAN)
    return ForecastCurve(window.start, step_minutes, tuple(loads), {window.side: LimitCurve(window.limit)}).to_json()
