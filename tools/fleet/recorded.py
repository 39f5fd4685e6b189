"""Continue a listed site's history with what its daemon has recorded."""

from dataclasses import replace
from functools import reduce

import numpy as np
import pandas as pd

from feedercast.edge.config import SiteConfig
from feedercast.edge.daemon.intake.meter_check import CURES
from feedercast.edge.errors import DataError
from feedercast.edge.record.reader import Record
from feedercast.edge.spans import amounts_in_slots, flattened, joined
from feedercast.edge.times import FAR
from feedercast.kernels.codes import DAY, WEATHER_NAMES
from feedercast.tools.fleet.site_files import SiteFiles
from feedercast.tools.reading.options import ReadOptions
from feedercast.tools.records.export import utc
from feedercast.tools.training.material.series import Series
from feedercast.tools.training.site import History, SiteOptions, events_from

# Less than this is too little to tell a site's usual week, against which its meter is checked, or a weather's effect.
FEWEST_RECORDED = 14 * DAY


def with_record(
    files: History | None, record: Record, site: SiteOptions, reading: ReadOptions
) -> tuple[History | None, int]:
    """Return the joined history, and the count of its readings that come from the record.

    Where both have a slot, the record counts: it has the dispatch, and the weather that the site will get again.
    """
    name = str(site.site)
    facts, recorded = record.site(name), record.history(name)
    load = np.where(recorded.suspect == "", recorded.need, np.nan)
    if not (count := int(np.sum(np.isfinite(load) & ~recorded.excluded))):
        return files, 0
    table = pd.DataFrame({**recorded.weather, "load": load}, utc(recorded.times))
    table = table.reindex(columns=list(dict.fromkeys([*table, *reading.known_names])))
    if site.inputs is None:
        long_recorded = [kind for kind in recorded.weather if table[kind].count() * facts.step >= FEWEST_RECORDED]
        kinds = list(files.series.weather if files else ()) or long_recorded
        table = table.drop(columns=[kind for kind in WEATHER_NAMES if kind in table and kind not in kinds])
    if files:
        series = files.series
        if (series.step, series.phase, files.unit) != (facts.step, recorded.times[0] % facts.step, facts.unit):
            raise DataError(
                f"{files.name} has slots of {series.step // 60} minutes in {files.unit}, which do not match those in "
                f"{record.file} ({facts.step // 60} minutes, {facts.unit}): set the site's unit or read.step, "
                "or give it a new id"
            )
        if reading.dispatch is None:  # where the files fill a gap, they also lack what was dispatched then
            spans = record.dispatch(name, int(series.times[0]), int(series.times[-1]) + series.step)
            series = replace(series, load=series.load + amounts_in_slots(spans, series.times, series.step))
        table = table.combine_first(series.to_table()).asfreq(f"{facts.step}s")
    archive = files and files.series.archive
    series = Series.from_table(table, facts.step, reading.known_names, archive.ended() if archive else None)
    listed = files.events if files else events_from(site.events, reading, facts.unit)
    events = tuple(record.events(name, None if site.events is None else listed))
    history = files or History(series, facts.unit, str(record.file), name)
    return replace(history, series=series.without(record.exclusions(name)), events=events), count


def completed_by_record(
    files: SiteFiles, record: Record, site: SiteConfig, known_by: int, *, keeps_weather: bool
) -> SiteFiles:
    """Add what the daemon knew by that time and the files lack. Its dispatch and known inputs also overrule theirs.

    So does its weather after their last reading, if the daemon has run since, unless they are to keep theirs.
    """
    bundle, recorded, sent = files.bundle, record.history(site.id), record.weather(site.id, known_by)
    readings = pd.DataFrame({"load": np.where(recorded.suspect == "", recorded.load, np.nan)}, utc(recorded.times))
    files_end, count = min(files.measured.read_until, known_by), int(recorded.times.searchsorted(known_by))
    weather, known = (
        pd.DataFrame(sent.only(*each).columns, utc(sent.times)) for each in (bundle.weather, bundle.known)
    )
    has_run_since = count > 0 and recorded.times[count - 1] + bundle.step >= files_end
    layers = [
        readings[recorded.dispatch != 0],  # an exported file has the dispatch added already
        known,
        weather[(has_run_since and not keeps_weather) & (sent.times >= files.measured.read_until)],
        files.measured.to_table(),
        readings,
        weather,
    ]
    if len(table := reduce(pd.DataFrame.combine_first, layers).asfreq(f"{bundle.step}s")):
        files = replace(files, measured=Series.from_table(table, bundle.step, bundle.known, files.measured.archive))
    dispatch = flattened(joined([files.dispatch, record.dispatch(site.id, 0, FAR)]))
    faults = [CURES[recorded.suspect[count - 1]]] if has_run_since and recorded.suspect[count - 1] else []
    faults += [text for topic, text in record.refusals(site.id).items() if site.takes_spans_on(topic)]
    return replace(files, dispatch=dispatch, faults=tuple(faults)).without(record.exclusions(site.id))
