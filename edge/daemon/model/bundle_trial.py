"""A new bundle is tried against the one in use, on the record's recent days, before it is loaded.

Both go through the same readings and inputs, and forecast each day from its midnight. A bundle's state has seen its
training history, so for the last days of that it is rewound; the days before them are left out. The trial goes a piece
at a time, and the other sites are served between the pieces.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass

import numpy as np

from feedercast.edge.bundle import Bundle
from feedercast.edge.daemon.model.fold import Fold
from feedercast.edge.daemon.model.rewind import Rewind
from feedercast.edge.record.journal import Journal
from feedercast.kernels.codes import DAY, HOUR
from feedercast.kernels.layout import Reals

TRIAL_DAYS = 28
FEWEST_DAYS = 3  # on which a bundle can show that it is better
LEAST_GAIN = 0.005  # of the error; a bundle that has only learned the same again differs by less
OTHER_READINGS = 0.05  # of the load; a training history that lies this far from the record is another
SLOTS_A_PIECE = 3000  # some tens of milliseconds
FAR_SHORTER = 4  # times less history than the bundle before


@dataclass(frozen=True)
class Comparison:
    days: int  # that were scored
    trained_days: int  # of the recent record, left out since the new bundle has seen them and cannot be rewound so far
    old_error: float | None  # mean absolute, in the site's unit
    new_error: float | None
    old_history_days: int  # of readings that it was trained on
    new_history_days: int

    @property
    def shows_better(self) -> bool:
        return self.days >= FEWEST_DAYS and (self.new_error or 0) < (1 - LEAST_GAIN) * (self.old_error or 0)

    def in_words(self, unit: str) -> str:
        words = f"the new bundle has {self.new_history_days} days of history and the old {self.old_history_days}; "
        if self.days:
            errors = f"{self.new_error:.4g} {unit} against {self.old_error:.4g}"
            words += f"over {self.days} recent days its error is {errors}"
        else:
            words += "the record has no whole day on which to compare them"
        if self.trained_days:
            words += f"; {self.trained_days} recent days are left out, since it was trained on them or on later ones"
        if self.trained_days and self.days < FEWEST_DAYS:
            words += ": to compare, train it on the record's readings, or with --until a week ago"
        return words


class BundleTrial:
    def __init__(self, journal: Journal, old: Bundle, new: Bundle, fold_of: Callable[[Bundle], Fold]) -> None:
        self.bundle = new
        self._pieces = _compare(journal, old, new, fold_of)

    def go_on(self) -> Comparison | None:
        """Do one piece of the trial, and return the result after the last."""
        slots = 0
        try:
            while slots < SLOTS_A_PIECE:
                slots += next(self._pieces)
        except StopIteration as end:
            return end.value  # type: ignore[no-any-return]
        return None


def _compare(
    journal: Journal, old: Bundle, new: Bundle, fold_of: Callable[[Bundle], Fold]
) -> Generator[int, None, Comparison]:
    """Yields the slots that it has worked through since the last time."""
    today, rewinds = new.local_day(journal.closed_until or 0), [_rewind_of(journal, each) for each in (old, new)]
    seen_until = [
        int(rewind.times[0]) if rewind else journal.states.base_time(each.digest) or each.history_end or 0
        for each, rewind in zip((old, new), rewinds, strict=True)
    ]
    days, trained_days = {}, 0
    for day in range(today - TRIAL_DAYS, today):
        start, stop = (new.slot_from(new.day_start(each)) for each in (day, day + 1))
        times, loads = journal.load_before_dispatch(start, stop, suspects=False)
        counts = journal.not_excluded(times)
        if counts.sum() * new.step >= DAY / 2:
            trained_days += start < min(seen_until[1], new.history_end or 0)
            if start >= max(seen_until):
                days[start] = (stop - start) / HOUR, (times[counts] - start) // new.step, loads[counts]
    misses: list[list[Reals]] = [[], []]
    for bundle, rewind, own in zip((old, new), rewinds, misses, strict=True):
        seen = [start for start in days if start < (bundle.history_end or 0)]
        stages = [(rewind.bundle_at(seen[0]), seen)] if rewind and seen else []
        for stage, starts in (*stages, (bundle, list(days)[len(seen) :])):
            for forecaster, slots in fold_of(stage).rehearse(starts, SLOTS_A_PIECE):
                if forecaster.next_time in starts:
                    hours, places, loads = days[forecaster.next_time]
                    own.append(forecaster.forecast(hours=hours).load[places] - loads)
                yield slots
    old_error, new_error = [float(np.abs(np.concatenate(each)).mean()) if each else None for each in misses]
    return Comparison(len(days), trained_days, old_error, new_error, history_days(old), history_days(new))


def _rewind_of(journal: Journal, bundle: Bundle) -> Rewind | None:
    """A rewound bundle learns its last days from the record. So it speaks for the bundle only if that did so too."""
    end = bundle.history_end or 0
    if (journal.states.base_time(bundle.digest) or end) > end or not (rewind := Rewind.of(bundle)):
        return None
    times, loads = journal.load_before_dispatch(int(rewind.times[0]), int(rewind.times[-1]) + 1, suspects=False)
    apart = np.abs(rewind.load[rewind.times.searchsorted(times)] - loads)
    return rewind if np.nansum(apart) <= OTHER_READINGS * np.abs(loads).sum() else None


def history_days(bundle: Bundle) -> int:
    readings = bundle.about.get("readings")
    return round(readings * bundle.step / DAY) if isinstance(readings, int) else 0


def doubt_about(new: Bundle, old: Bundle) -> str | None:
    if FAR_SHORTER * history_days(new) >= history_days(old):
        return None
    return (
        f"a bundle with {history_days(new)} days of history has replaced one with {history_days(old)}: "
        "if that was not meant, `rollback`, or train on the whole history"
    )
