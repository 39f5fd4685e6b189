"""A new bundle is tried against the one in use, on the record's recent days, before it is loaded.

Both go through the same readings and inputs, and forecast each day from its midnight. A bundle's state has seen its
training history, so days within that cannot be forecast fairly, and are left out. The trial goes a piece at a time,
and the other sites are served between the pieces.
"""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from feedercast.edge.bundle import Bundle
from feedercast.edge.daemon.model.fold import Fold
from feedercast.edge.record.journal import Journal
from feedercast.kernels.codes import DAY, HOUR
from feedercast.kernels.layout import Reals

TRIAL_DAYS = 28
FEWEST_DAYS = 3  # on which a bundle can show that it is better
SLOTS_A_PIECE = 3000  # some tens of milliseconds
FAR_SHORTER = 4  # times less history than the bundle before


@dataclass(frozen=True)
class Comparison:
    days: int  # that were scored
    trained_days: int  # of the recent record, left out since the new bundle was trained on them
    old_error: float | None  # mean absolute, in the site's unit
    new_error: float | None
    old_history_days: int  # of readings that it was trained on
    new_history_days: int

    @property
    def shows_better(self) -> bool:
        return self.days >= FEWEST_DAYS and (self.new_error or 0) < (self.old_error or 0)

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
            words += ": to compare, train with --until a week ago"
        return words


class BundleTrial:
    def __init__(self, journal: Journal, old: Fold, new: Fold) -> None:
        self.bundle = new.bundle
        self._pieces = _compare(journal, old, new)

    def go_on(self) -> Comparison | None:
        """Do one piece of the trial, and return the result after the last."""
        slots = 0
        try:
            while slots < SLOTS_A_PIECE:
                slots += next(self._pieces)
        except StopIteration as end:
            return end.value  # type: ignore[no-any-return]
        return None


def _compare(journal: Journal, old: Fold, new: Fold) -> Generator[int, None, Comparison]:
    """Yields the slots that it has worked through since the last time."""
    bundle, today = new.bundle, new.bundle.local_day(journal.closed_until or 0)
    earliest = max(journal.states.base_time(each.bundle.digest) or each.bundle.history_end or 0 for each in (old, new))
    days, trained_days = {}, 0
    for day in range(today - TRIAL_DAYS, today):
        start, stop = (bundle.slot_from(bundle.day_start(each)) for each in (day, day + 1))
        times, loads = journal.load_before_dispatch(start, stop, suspects=False)
        counts = journal.not_excluded(times)
        if counts.sum() * bundle.step >= DAY / 2:
            trained_days += start < (bundle.history_end or 0)
            if start >= earliest:
                days[start] = (stop - start) / HOUR, (times[counts] - start) // bundle.step, loads[counts]
    misses: list[list[Reals]] = [[], []]
    for fold, own in zip((old, new), misses, strict=True):
        for forecaster, slots in fold.rehearse(list(days), SLOTS_A_PIECE):
            if forecaster.next_time in days:
                hours, places, loads = days[forecaster.next_time]
                own.append(forecaster.forecast(hours=hours).load[places] - loads)
            yield slots
    old_error, new_error = [float(np.abs(np.concatenate(each)).mean()) if each else None for each in misses]
    return Comparison(len(days), trained_days, old_error, new_error, history_days(old.bundle), history_days(bundle))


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
