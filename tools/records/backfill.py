"""Fill the gaps in a daemon's record from a file. A running daemon notices, and learns from them."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from feedercast.edge.amounts import is_far_beyond
from feedercast.edge.bundle import Bundle
from feedercast.edge.config import Config
from feedercast.edge.daemon.health import Health
from feedercast.edge.daemon.intake.dispatch import keep_dispatch
from feedercast.edge.daemon.intake.meter_check import (
    CLOCK_DAYS,
    GROWTH_DAYS,
    MeterCheck,
    clear_size,
    wrong_clock,
    wrong_scale,
    wrong_sign,
)
from feedercast.edge.daemon.model.bundles import configured_bundle, register
from feedercast.edge.errors import DataError
from feedercast.edge.record.database.files import is_damage, is_storage_fault
from feedercast.edge.record.database.store import Store
from feedercast.edge.record.journal import Journal
from feedercast.edge.record.reader import Record, is_state_directory
from feedercast.edge.record.tables.spans import FILE
from feedercast.edge.record.tables.weather import settled_lead
from feedercast.edge.record.tables.weather_runs import WeatherRun
from feedercast.edge.spans import flattened, joined
from feedercast.edge.times import FAR, iso
from feedercast.kernels.codes import DAY
from feedercast.tools.reading.options import ReadOptions
from feedercast.tools.records.site_history import Data, SiteHistory, site_history
from feedercast.tools.wording.amounts import amount


class NothingNewError(DataError):
    """The data ends before the record can begin."""


@dataclass(frozen=True)
class Backfilled:
    added: int  # readings
    known: int  # readings that the record had already
    changed: dict[str, int]  # slots, of the dispatch and of each known input
    trained: int  # of the added readings, those before the end of the bundle's history
    notes: tuple[str, ...]  # on how the data was read


def backfill(
    data: Data | None,
    config: Config,
    site: str | None = None,
    options: ReadOptions | None = None,
    replace: bool = False,
) -> Backfilled:
    """Add the readings that the record lacks or suspects, or all, from its start or the bundle's end until now.

    A dispatch file overrules the topics for the time of its rows; with `replace`, also between them.
    """
    settings = config.site(site)
    bundle = configured_bundle(settings)
    history = site_history(data, settings, bundle, options, any_sign=True)
    if history.dispatch is not None and is_far_beyond(size := np.abs(history.dispatch[2]).max(initial=0), bundle.peak):
        raise DataError(
            f"a dispatch of {size:g} {bundle.unit} is far beyond the site's peak: name its unit in the header"
        )
    state, trained_until = config.part(settings.part).state, bundle.history_end or 0
    start = _start_of_record(state, settings.id, trained_until)
    wanted = np.isfinite(history.load) & (history.times >= start) & (history.times + bundle.step <= time.time())
    if data is not None and not wanted.any():
        span = f"{iso(history.times[0])} to {iso(history.times[-1])}"
        since = "the end of the bundle's history" if start == trained_until else "the start of the record"
        raise NothingNewError(f"the data, {span}, has no reading between {since}, {iso(start)}, and now")
    doubts = _disagreements(history, wanted, bundle)
    if settings.check_meter and wanted.any() and (doubt := next(doubts, None)):
        raise DataError(f"nothing was added: {doubt}; if the change is real, set check_meter = false")
    try:
        with closing(Store(state, guest=True)) as store, store.transaction():
            journal = Journal(store, settings.id, bundle.step)
            register(journal, config, settings, bundle, str(settings.bundle))
            added = _fill_readings(journal, bundle, history, wanted, replace)
            changed = _fill_known(journal, bundle, history, start, replace)
            changed |= _fill_dispatch(journal, bundle, history, replace)
    except sqlite3.Error as error:
        if not is_storage_fault(error):
            raise
        cure = (
            "restart the daemon, which mends it"
            if is_damage(error)
            else "run backfill as the daemon's user, on a disk that works"
        )
        raise DataError(f"{state}: {error}: {cure}") from None
    trained = sum(slot < trained_until for slot in added)
    return Backfilled(len(added), int(wanted.sum()) - len(added), changed, trained, history.notes)


def _start_of_record(state: Path, site: str, trained_until: int) -> int:
    """What was recorded before the last training can still be corrected, for reports and for the next training."""
    if not is_state_directory(state):
        return trained_until
    with Record(state) as record:
        return min(trained_until, record.first_reading(site) or FAR)


def _disagreements(history: SiteHistory, wanted: np.ndarray, bundle: Bundle) -> Iterator[str]:
    """Make the checks of a live meter beforehand, so that a wrong file never reaches the engine."""
    times, load = history.times[wanted], history.load[wanted]
    clear, profile = clear_size(bundle), bundle.profile(times)
    if clear == 0:
        return
    off_scale = np.zeros(len(times), dtype=bool)
    for day in np.array_split(np.arange(len(times)), max(1, len(times) * bundle.step // DAY)):
        subject = f"from {iso(times[day[0]])} the load"
        before = slice(max(day[0] - GROWTH_DAYS * DAY // bundle.step, 0), day[0])
        off_scale[day] = wrong_scale(load[day], profile[day], bundle, load[before][~off_scale[before]], off_scale[day])
        if off_scale[day].sum() > 0.5 * np.count_nonzero(load[day]):
            found, usual = (f"{amount(np.abs(values[day]).mean())} {bundle.unit}" for values in (load, profile))
            yield f"{subject} is about {found}, where {usual} is usual: name the file's unit with --unit"
        if wrong_sign(load[day], profile[day], clear).mean() > 0.5:
            yield f"{subject} has the opposite sign of the trained history: turn it round with --column=-NAME"
    if stretches := len(times) * bundle.step // (CLOCK_DAYS * DAY):
        for days in np.array_split(np.arange(len(times)), stretches):
            if wrong_clock(times[days], load[days], bundle):
                yield f"from {iso(times[days[0]])} the load is hours early or late: check --file-timezone"


def _fill_readings(
    journal: Journal, bundle: Bundle, history: SiteHistory, wanted: np.ndarray, replace: bool
) -> list[int]:
    added = journal.fill_readings(history.times[wanted].tolist(), history.measured[wanted].tolist(), replace)
    if added:
        weather = history.weather.between(added[0], FAR)
        journal.weather.write_past(weather)
        journal.close_until(added[-1] + journal.step)
        journal.rewind(added[0] - settled_lead(bundle.reach) if weather else added[0])
    return added


def _fill_known(journal: Journal, bundle: Bundle, history: SiteHistory, start: int, replace: bool) -> dict[str, int]:
    """Fill in the known inputs even where the record has the reading, since only their topic may have been silent."""
    counts, since = {}, history.times >= start
    for name, column in history.known.items():
        times, values = history.times[since], column[since]
        recorded = journal.weather.latest(name, times, bundle.reach)
        is_new = np.isfinite(values) & (values != recorded if replace else np.isnan(recorded))
        if run := WeatherRun(int(times[0]), bundle.step, {name: np.where(is_new, values, np.nan)}).trimmed():
            journal.weather.correct(run, known=None)
            journal.rewind(run.start - settled_lead(bundle.reach))
            counts[name] = int(is_new.sum())
    return counts


def _fill_dispatch(journal: Journal, bundle: Bundle, history: SiteHistory, replace: bool) -> dict[str, int]:
    if (spans := history.dispatch) is None:
        return {}
    if replace and len(edges := np.concatenate([*spans[:2], history.times[:1], history.times[-1:] + bundle.step])):
        spans = flattened(joined([(edges.min(keepdims=True), edges.max(keepdims=True), np.zeros(1)), spans]))
    changed = keep_dispatch(journal, bundle, spans, FILE)
    if len(changed):
        MeterCheck(journal, bundle, Health(journal.site)).review_again(int(changed[0]), int(changed[-1]) + bundle.step)
    return {"the dispatch": len(changed)}
