"""Export a daemon's record as tables, and those tables as CSV files."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from feedercast.edge.config.event_file import change_of
from feedercast.edge.events import Event
from feedercast.edge.forecasting.forecast import QUANTILE_NAMES
from feedercast.edge.record.reader import Record, RecordedHistory
from feedercast.edge.record.tables.forecasts import KeptForecast
from feedercast.edge.tables import as_text
from feedercast.edge.times import ISO_FORMAT, iso
from feedercast.tools.evaluation.purchases import purchases
from feedercast.tools.evaluation.scores import actual_and_naive

UNFIT_FOR_NAMES = re.compile(r'^[.-]|[\x00-\x1f%/\\<>:"|?*]')


def export_site(record: Record, site: str, directory: Path) -> list[Path]:
    """Write history/SITE.csv for `train`, forecasts/SITE.csv for `report`, and any revisions and events."""
    history = record.history(site)
    tables = {
        "history": history_table(history, record.site(site).unit),
        "forecasts": kept_table(record.forecasts(site), trusted_load(history)),
    }
    if (history.suspect != "").any():
        suspect = pd.Series(history.suspect, utc(history.times))
        tables["forecasts"]["reason"] = tables["forecasts"]["time"].map(suspect)
    if revisions := record.forecasts(site, "revision"):
        tables["revisions"] = kept_table(revisions, trusted_load(history))
    if events := [event for event in record.events(site) if not event.taken_from]:  # the giver's file has those
        tables["events"] = event_table(events)
    paths = [directory / folder / file_name(site) for folder in tables]
    for path, table in zip(paths, tables.values(), strict=True):
        path.parent.mkdir(parents=True, exist_ok=True)
        table.to_csv(path, index=False, date_format=ISO_FORMAT, lineterminator="\n")
    return paths


def file_name(site: str) -> str:
    """Percent-encode the id only where it could leave the directory, hide the file or be refused by Windows."""
    return UNFIT_FOR_NAMES.sub(lambda found: f"%{ord(found[0]):02X}", site) + ".csv"


def history_table(history: RecordedHistory, unit: str) -> pd.DataFrame:
    """A reading that the daemon did not learn from moves to a column of its own, so that `train` skips it too.

    Likewise, where the site has been dispatched, `load` is the need, and what was measured stands beside it.
    """
    reason = np.where(history.excluded & (history.suspect == ""), "excluded", history.suspect)
    aside = reason != ""
    in_unit = f" ({unit})" if unit else ""
    both = {f"measured{in_unit}": history.load, f"dispatch{in_unit}": history.dispatch}
    columns = {
        "time": utc(history.times),
        f"load{in_unit}": np.where(aside, np.nan, history.need),
        **(both if history.dispatch.any() else {}),
        **{as_text(name): values for name, values in history.weather.items()},
        "set_aside": np.where(aside, history.load, np.nan),
        "reason": reason,
    }
    return pd.DataFrame(columns)


def event_table(events: Sequence[Event]) -> pd.DataFrame:
    """Tabulate the events as `--events` reads them."""
    rows = [(as_text(event.name), iso(event.start), iso(event.end), change_of(event) or "") for event in events]
    table, takers = pd.DataFrame(rows, columns=["name", "from", "to", "change"]), [event.fed_from for event in events]
    return table.assign(fed_from=list(map(as_text, takers))) if any(takers) else table


def trusted_load(history: RecordedHistory) -> "pd.Series[float]":
    """Return the need, by which forecasts are judged. An excluded reading was still true; a suspect one was not."""
    return pd.Series(np.where(history.suspect == "", history.need, np.nan), utc(history.times))


def kept_table(forecasts: Sequence[KeptForecast], load: "pd.Series[float]") -> pd.DataFrame:
    """Tabulate the columns that a backtest has, and then where each forecast came from."""
    lengths = [len(forecast.times) for forecast in forecasts]

    def repeated(field: str) -> np.ndarray:
        return np.repeat(np.array([getattr(forecast, field) for forecast in forecasts]), lengths)

    def joined(field: str) -> np.ndarray:
        return np.concatenate([getattr(forecast, field) for forecast in forecasts] or [[]])

    times = utc(joined("times"))
    columns = {
        "origin": utc(repeated("origin")),
        "time": times,
        "forecast": joined("load"),
        **dict(zip(QUANTILE_NAMES, joined("quantiles").reshape(-1, len(QUANTILE_NAMES)).T, strict=True)),
        **actual_and_naive(load, times),
        "fallback": repeated("fallback"),
        "kind": repeated("kind"),
        "issued": utc(repeated("issued")),
        "bundle": repeated("bundle"),
        "version": repeated("version"),
    }
    further = [each.columns | _listed(each) for each in forecasts]
    for name in dict.fromkeys(name for own in further for name in own):
        values = np.concatenate(
            [own.get(name, np.full(size, np.nan)) for own, size in zip(further, lengths, strict=True)]
        )
        columns[name] = np.where(np.isfinite(values), values, np.nan)
    return pd.DataFrame(columns)


def _listed(forecast: KeptForecast) -> dict[str, np.ndarray]:
    """Return what the forecast's verdict said to buy, and at which confidence."""
    if forecast.verdict is None or not (columns := purchases(forecast.verdict.days[0], forecast.times)):
        return {}
    return columns | {"confidence": np.full(len(forecast.times), forecast.verdict.confidence)}


def utc(seconds: np.ndarray) -> pd.DatetimeIndex:
    return pd.to_datetime(seconds.astype(np.int64), unit="s", utc=True)
