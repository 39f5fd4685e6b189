"""Write the congestion list as a table for a terminal, as CSV, and as the live page takes it."""

import csv
import io
from collections.abc import Iterable, Sequence
from datetime import datetime

from feedercast.edge.fleet_view.table import aligned, printable, zone_or_utc
from feedercast.edge.messages.codec import Json
from feedercast.edge.messages.verdict import CONGESTED, NOT_JUDGED, WATCH
from feedercast.edge.tables import as_text
from feedercast.edge.times import iso
from feedercast.edge.wording import amount_text, chance_text

HEADINGS = ("SITE", "SIDE", "WHEN", "CHANCE", "LIMIT", "PEAK OVER", "ENERGY OVER", "BUY UP TO", "BUY IN ALL")
OF_DISPATCH = ("NEEDED", "BOOKED")  # these columns are shown where something is booked
COLUMNS = (
    *("site", "side", "start", "end", "chance", "peak_over", "energy_over", "unit", "limit", "confidence"),
    *("buy_peak", "buy_energy", "step_minutes", "buy", "origin", "note"),
    *("verdict", "need_energy", "booked_energy", "need", "booked", "list", "start_local", "end_local"),
)
SLOT_COLUMNS = ("site", "side", "time", "step_minutes", "buy", "unit", "confidence", "need", "booked")
BY_SLOT = ("need", "booked", "buy")


def list_as_table(listing: Json) -> list[str]:
    """Return the table's lines. Sites that have the same reason share a line."""
    windows, first, last = listing["windows"], listing["from"], listing["to"]
    headings = HEADINGS + OF_DISPATCH * any(any(window["booked"]) for window in windows)
    rows = [_cells(window)[: len(headings)] for window in windows]
    lines = [*aligned(headings, rows, HEADINGS[:3]), ""] if windows else []
    watched = {site: text for site, text in listing["warnings"].items() if listing["verdicts"][site] == WATCH}
    notes = {"Congested": {site: text for site, text in listing["warnings"].items() if site not in watched}}
    notes |= {"To watch": watched, "Not judged": listing["not_judged"], "Doubts": listing["doubts"]}
    for title, reasons in notes.items():
        sites: dict[str, list[str]] = {}
        for site, reason in reasons.items():
            sites.setdefault(reason, []).append(site)
        if sites:
            lines += [f"{title}:", *(f"    {', '.join(names)}: {reason}" for reason, names in sites.items()), ""]
    if levels := sorted({window["confidence"] for window in windows}):
        confidence = " or ".join(f"{100 * level:g}%" for level in levels)
        lines.append("Times are local. PEAK OVER and ENERGY OVER are the amounts to expect beyond the limit.")
        lines.append(f"Buying as listed keeps each listed slot inside its limit with {confidence} confidence.")
    name = "The list as issued at the gate" if listing["list"] == "gate" else "The current list"
    days = "" if first is None else f", for {first}" if first == last else f", for {first} to {last}"
    states = list(listing["verdicts"].values())
    counts = f"Sites congested: {states.count(CONGESTED)}. " + f"To watch: {states.count(WATCH)}. " * (WATCH in states)
    counts += f"Clear: {len(listing['clear'])}. Not judged: {len(listing['not_judged'])}."
    return printable([*lines, f"{name}{days}. Windows: {len(windows)}. {counts}"])


def list_as_csv(listing: Json) -> str:
    return _csv(COLUMNS, _list_rows(listing))


def list_for_page(listing: Json) -> Json:
    """Each row comes with its line of the CSV, so that the page can save exactly the rows that it shows."""
    rows = [row | {"csv": _line(COLUMNS, row)} for row in _list_rows(listing)]
    return {key: listing[key] for key in ("list", "from", "to", "clear")} | {"csv": _csv(COLUMNS, []), "rows": rows}


def purchases_as_csv(listing: Json) -> str:
    """Write a row for each slot of each window."""
    rows = []
    for window in listing["windows"]:
        start, step = datetime.fromisoformat(window["start"]).timestamp(), 60 * window["step_minutes"]
        for slot, amounts in enumerate(zip(*(window[name] for name in BY_SLOT), strict=True)):
            rows.append(window | {"time": iso(start + slot * step), **dict(zip(BY_SLOT, amounts, strict=True))})
    return _csv(SLOT_COLUMNS, rows)


def _list_rows(listing: Json) -> list[Json]:
    """Return a row for each window, and then one with a `note` for each site that is not judged or to watch."""
    rows, verdicts = [], listing["verdicts"]
    for window in listing["windows"]:
        by_slot = {name: " ".join(map(str, window[name])) for name in BY_SLOT}
        local = {f"{edge}_local": _local(window, edge).isoformat(" ", "minutes") for edge in ("start", "end")}
        notes = (listing[kind].get(window["site"]) for kind in ("not_judged", "doubts"))
        rows.append(window | by_slot | local | {"note": "; ".join(filter(None, notes))})
    rows += [{"site": site, "note": f"{NOT_JUDGED}: {text}"} for site, text in listing["not_judged"].items()]
    rows += [{"site": site, "note": f"{verdicts[site]}: {text}"} for site, text in listing["warnings"].items()]
    return [row | {"verdict": verdicts[row["site"]], "list": listing["list"]} for row in rows]


def _csv(columns: Sequence[str], rows: Iterable[Json]) -> str:
    return ",".join(columns) + "\n" + "".join(_line(columns, row) for row in rows)


def _line(columns: Sequence[str], row: Json) -> str:
    cells, text = (row.get(column, "") for column in columns), io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(as_text(cell) if isinstance(cell, str) else cell for cell in cells)
    return text.getvalue()


def _local(window: Json, edge: str) -> datetime:
    return datetime.fromisoformat(window[edge]).astimezone(zone_or_utc(window["timezone"]))


def _cells(window: Json) -> tuple[str, ...]:
    start, end, unit = _local(window, "start"), _local(window, "end"), window["unit"]
    when = f"{start:%a %d %b %H:%M}-{end:{'' if end.date() == start.date() else '%a '}%H:%M}"
    units = {"limit": unit, "peak_over": unit, "energy_over": f"{unit}h", "buy_peak": unit, "buy_energy": f"{unit}h"}
    units |= dict.fromkeys(("need_energy", "booked_energy"), f"{unit}h")
    amounts = (f"{amount_text(window[key])} {name}" for key, name in units.items())
    return window["site"], window["side"], when, chance_text(window["chance"]), *amounts
