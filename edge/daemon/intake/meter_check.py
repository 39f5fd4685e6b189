"""Check that the live meter agrees with the history that the bundle was trained on.

Load changes for good reasons, and the engine must follow. So each test here asks for a match with one particular
mistake in wiring or config, not for a mere distance from the trained weekly profile.
"""

import math
import zlib

import numpy as np

from feedercast.edge.bundle import Bundle
from feedercast.edge.daemon.health import Health
from feedercast.edge.record.journal import Journal
from feedercast.edge.slots import Floats
from feedercast.edge.times import iso
from feedercast.kernels.codes import DAY, HOUR

UNIT_LEAP = 100  # the least factor that is put down to a wrong unit. Less is growth, and growth is load.
AS_USUAL = 10  # within this many times the profile, the load has come back from a leap
GROWTH_DAYS = 7  # the readings of these days show how far the site has outgrown its profile
MIRRORED_HOURS = 12  # longer than the sun turns a load around
STUCK_HOURS = 12  # no development site has kept one value for so long, apart from zero, unless its meter was stuck
STUCK_PROFILE = 0.1  # a profile that moves by less than this share of its peak may be that of a constant load
SAME = 1e-9  # relative; the means of one and the same value differ by their rounding
CLOCK_DAYS = 3
# The test of the clock costs the most. It runs this often; hourly once it comes near failing; and then at each slot.
CLOCK_PAUSE = 6 * HOUR
NEAR = 3  # times the misfit at which it fails
CLOCK_SHIFTS = HOUR * np.array([[hours] for hours in range(-12, 13) if hours])  # a column

CURES = {
    "sign": "the meter's sign is the opposite of the trained history's: set the meter's scale = -1",
    "scale": "the meter's readings are far from the size of the trained history: check the meter's unit and scale",
    "clock": "the load follows the trained history, but hours early or late: check the meter's clock and timezone",
}
REVERSED = "its last readings mirror the trained history: if the meter was turned round, set scale = -1"
STUCK = f"has given the very same value for {STUCK_HOURS} hours: see to it, or set check_meter = false"


class MeterCheck:
    """Mark the readings that disagree, also backwards, since most mistakes show only after some hours."""

    def __init__(self, journal: Journal, bundle: Bundle, health: Health) -> None:
        self._journal = journal
        self._bundle = bundle
        self._health = health
        self._leap = UNIT_LEAP * bundle.profile_peak
        self._is_leaping = journal.lasting_suspicion() == "scale"
        self._clear = clear_size(bundle)
        self._clock_is_wrong = journal.last_reading()[1] == "clock"
        self._clock_in_doubt = self._is_odd = True
        self._last_load = 0.0
        self._released: set[int] = set()  # these may be set aside again, though their samples are gone
        self._marked: dict[int, str] = {}  # what the review in hand has newly set aside, and why
        self._own_hour = zlib.crc32(journal.site.encode()) * HOUR  # so that a fleet's sites take turns

    def review(self, written: list[int], loads: list[float]) -> None:
        """Look at the readings up to the last of `written`, and up to every third hour of a longer backlog."""
        if not written or self._bundle.profile_peak == 0:
            return
        self._marked.clear()
        self._is_odd |= len(loads) > 1 or math.isclose(self._last_load, loads[-1], rel_tol=SAME)
        self._last_load = loads[-1]
        is_dispatched = written[0] < self._journal.dispatch.until()
        if is_dispatched or self._is_leaping or not all(map(self._is_unsuspicious, written, loads)):
            self._review_size_and_sign(written, loads)
        for stop in self._every_third_hour(written):
            pause = 1 if self._clock_is_wrong or self._released else HOUR if self._clock_in_doubt else CLOCK_PAUSE
            if (stop + self._own_hour) % pause < self._bundle.step:
                self._review_clock(stop)
        # The status tells of the last reading's verdict anyway, but would not show one on a backlog.
        if self._marked and self._journal.last_reading()[1] is None:
            first, last = min(self._marked), max(self._marked)
            span = f"from {iso(first)} to {iso(last + self._bundle.step)}"
            self._health.event("suspect", f"readings {span} are set aside: {CURES[self._marked[last]]}")

    def _is_unsuspicious(self, time: int, load: float) -> bool:
        """Tell whether a reading is clearly free of a wrong unit or sign."""
        usual = self._bundle.profile_at(time)
        return load * usual >= 0 and abs(load) < self._leap and not 0 < UNIT_LEAP * abs(load) < abs(usual)

    def _review_size_and_sign(self, written: list[int], loads: list[float]) -> None:
        journal, bundle, self._is_odd = self._journal, self._bundle, True
        needs = (loads + journal.dispatched(np.array(written))).tolist()
        odd = [time for time, need in zip(written, needs, strict=True) if not self._is_unsuspicious(time, need)]
        for stop in self._every_third_hour(written if self._is_leaping else odd):
            times, day = journal.load_before_dispatch(stop - DAY, stop, suspects=True)
            profile, known = bundle.profile(times), np.isin(times, journal.suspects(stop - DAY, stop, "scale"))
            earlier = journal.load_before_dispatch(stop - (GROWTH_DAYS + 1) * DAY, stop - DAY, suspects=False)[1]
            self._mark(times[wrong_scale(day, profile, bundle, earlier, known)], "scale")
            self._mark(times[wrong_sign(day, profile, self._clear)], "sign")
        self._is_leaping = journal.lasting_suspicion() == "scale"

    def doubt(self) -> str | None:
        """Name a fault that the last readings suggest. They are read only after one that was odd."""
        if not self._is_odd:
            return None
        closed = self._journal.closed_until or 0
        times, readings = self._journal.readings(closed - DAY, closed, suspects=True)
        doubt = meter_doubt(times, readings, self._journal.dispatched(times), self._bundle)
        self._is_odd, self._last_load = doubt is not None, readings[-1] if len(times) else 0.0
        return doubt

    def review_again(self, start: int, stop: int) -> None:
        """Judge anew what was set aside in that period: a dispatch has come late, or the site has another bundle."""
        if released := self._journal.unmark(start, stop):
            self._health.state("suspect", None)
            self._released, self._is_leaping = set(released), False
            times, loads = self._journal.readings(released[0], released[-1] + 1, suspects=True)
            self.review(times.tolist(), loads.tolist())
            self._released = set()

    def _every_third_hour(self, times: list[int]) -> list[int]:
        return [time + self._bundle.step for time in {time // (3 * HOUR): time for time in times}.values()]

    def _review_clock(self, stop: int) -> None:
        times, load = self._journal.load_before_dispatch(stop - CLOCK_DAYS * DAY, stop, suspects=True)
        enough = len(times) * self._bundle.step >= 0.9 * CLOCK_DAYS * DAY
        self._clock_in_doubt = len(times) > 0 and wrong_clock(times, load, self._bundle, NEAR)
        self._clock_is_wrong = enough and self._clock_in_doubt and wrong_clock(times, load, self._bundle)
        if self._clock_is_wrong:
            self._mark(times, "clock")

    def _mark(self, times: np.ndarray, suspect: str) -> None:
        marked = self._journal.mark(times.tolist(), suspect, self._released)
        self._marked |= {time: suspect for time in marked if time not in self._released}


def meter_doubt(times: np.ndarray, readings: Floats, dispatch: Floats, bundle: Bundle) -> str | None:
    """Name a fault that the last day's readings suggest. The engine may learn from them, but they clear no day.

    A wrong sign is sure only after a day. The engine finds a stuck meter sooner, but not during an event or under a
    dispatch, and after a week it gives way.
    """
    if not len(times) or bundle.profile_peak == 0:
        return None
    if looks_reversed(times, readings + dispatch, bundle):
        return REVERSED
    still = np.logical_and.accumulate(np.abs(readings[::-1] - readings[-1]) <= SAME * abs(readings[-1]))[::-1]
    if still.sum() * bundle.step < STUCK_HOURS * HOUR:
        return None
    # An idle site reads zero, or the standby load that was also the lowest in its training.
    is_idle = readings[-1] == 0 or math.isclose(readings[-1], bundle.load_range[0], rel_tol=1e-4)
    should_move = not is_idle and np.ptp(bundle.profile(times[still])) > STUCK_PROFILE * bundle.profile_peak
    return f"its meter {STUCK}" if should_move or np.ptp(dispatch[still]) > 0 else None


def latest_suspicion(times: np.ndarray, load: Floats, bundle: Bundle) -> str | None:
    """Name the mistake for which `MeterCheck` would set the last of these readings aside, if any."""
    if not len(times) or bundle.profile_peak == 0:
        return None
    profile, day, days = bundle.profile(times), times > times[-1] - DAY, times > times[-1] - CLOCK_DAYS * DAY
    if wrong_scale(load[day], profile[day], bundle, load[~day], np.zeros(day.sum(), bool))[-1]:
        return "scale"
    has_enough = days.sum() * bundle.step >= 0.9 * CLOCK_DAYS * DAY
    return "clock" if has_enough and wrong_clock(times[days], load[days], bundle) else None


def looks_reversed(times: np.ndarray, load: Floats, bundle: Bundle) -> bool:
    """Tell whether the last hours mirror the profile. At a site that has never exported, one reading is enough."""
    may_export = bundle.load_range[0] < 0
    last = times > times[-1] - (MIRRORED_HOURS * HOUR if may_export else 1)
    return bool(wrong_sign(load[last], bundle.profile(times[last]), clear_size(bundle), 4 if may_export else 1).any())


def wrong_scale(load: Floats, profile: Floats, bundle: Bundle, earlier: Floats, known: np.ndarray) -> np.ndarray:
    """Mark those of a day's readings that are in another unit than the profile.

    `earlier` are the readings of the days before that were believed, and `known` marks those found already.
    """
    size, usual = np.abs(load), np.abs(profile)
    level = max(bundle.profile_peak, float(np.quantile(np.abs(earlier), 0.95)) if len(earlier) else 0.0)
    # A leap takes in the readings on either side of it, up to where the load is as usual.
    came_back = (size > 0) & (size <= AS_USUAL * usual)
    runs, leapt = np.cumsum(came_back), (size >= UNIT_LEAP * level) | known
    too_large = ~came_back & np.isin(runs, runs[leapt & ~came_back])
    return np.asarray((size > 0) & (too_large | is_shrunk(load, profile, bundle)))


def is_shrunk(load: Floats, profile: Floats, bundle: Bundle) -> bool:
    """Tell whether a whole day has the profile's shape, but is smaller by as much as a wrong unit would make it.

    A feeder that is switched off reads about zero too, but without that shape. A site that is idle reads what its
    profile has at rest.
    """
    if len(load) * bundle.step < 0.9 * DAY or UNIT_LEAP * (size := np.abs(load).max()) > np.abs(profile).max():
        return False
    rest = float(np.sort(np.abs(week_of(bundle)))[3 * HOUR // bundle.step])  # it is below this for three hours a week
    return bool(misfit(load, profile) < 0.5) and not rest / AS_USUAL < size < rest * AS_USUAL


def week_of(bundle: Bundle) -> Floats:
    return np.asarray(bundle.model.profile, float)


def clear_size(bundle: Bundle) -> float:
    """Return the size from which the profile tells the load's sign. If the sign turns, that must pass its own error."""
    week = week_of(bundle)
    turns = week.min() < 0 < week.max()
    return max(0.2 * float(np.abs(week).max()), 1.5 * float(bundle.model.site["profile_error"]) * bool(turns))


def wrong_sign(load: Floats, profile: Floats, clear_from: float, fewest: int = 4) -> np.ndarray:
    """Mark the last day's readings that mirror the profile. Solar turns the load around too, but never all day."""
    opposite = load * profile < 0
    clear = np.abs(profile) > clear_from
    mirrored = (
        clear.sum() >= fewest
        and opposite[clear].mean() > 0.9
        and opposite[profile != 0].mean() > 0.75  # a new block may turn a solar site's noon around, but not its nights
        and np.abs(load + profile)[opposite].sum() < 0.5 * np.abs(profile)[opposite].sum()
    )
    return opposite if mirrored else np.zeros_like(opposite)


def wrong_clock(times: np.ndarray, load: Floats, bundle: Bundle, slack: float = 1) -> bool:
    """Tell whether the profile fits closely once it is moved by whole hours, and badly where it is."""
    here = float(misfit(load, bundle.profile(times)))
    if here < 0.3 / slack or is_one_block(week_of(bundle)):
        return False
    return bool(misfit(load, bundle.profile(times + CLOCK_SHIFTS)).min() < slack * min(0.1, here / 6))


def is_one_block(week: Floats) -> bool:
    """Tell whether a profile is nearly always at its top or its bottom. Resetting a timer would move all of it."""
    share = (week - week.min()) / (np.ptp(week) or 1)
    return bool(np.mean((share > 0.15) & (share < 0.85)) < 0.15)


def misfit(load: Floats, profiles: Floats) -> Floats:
    """Return the share of the load's variance that no offset and positive factor of a profile (a row) explains."""
    load, profiles = load - load.mean(), profiles - profiles.mean(axis=-1, keepdims=True)
    together = np.maximum((profiles * load).sum(axis=-1), 0)
    variances = (load @ load) * (profiles**2).sum(axis=-1)
    return np.asarray(1 - together**2 / np.where(together > 0, variances, 1))
