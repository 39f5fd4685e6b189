"""Write the view as text for a terminal."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from datetime import UTC, datetime, tzinfo
from zoneinfo import ZoneInfo

from feedercast.edge.messages.codec import Json
from feedercast.edge.messages.verdict import NO_LIMIT
from feedercast.edge.wording import amount_text, step_text

HEADINGS = ("SITE", "STATE", "VERDICT", "READING", "WEATHER", "PEAK", "AT", "OF LIMIT", "CHANCE", "ERROR")
TO_THE_LEFT = ("SITE", "STATE", "VERDICT", "AT")
NONE = "-"
KEY = 'READING and WEATHER are ages. ERROR is the past week\'s, as a share of that of "same time last week".'


def table_of(view: Json) -> list[str]:
    """Return the table's lines. Each site's problems stand below it."""
    rows = [_cells(row) for row in view["sites"]]
    heading, *texts = aligned(HEADINGS, rows, TO_THE_LEFT)
    lines = [heading]
    for row, line in zip(view["sites"], texts, strict=True):
        notes = [f"{kind}: {text}" for kind, text in row["problems"].items()]
        notes += [f"load: {text}" for text in row["warnings"]]
        notes += [f"step: {_step(step, row)}" for step in row["steps"]]
        if row["replays"]:
            notes.append(f"replay: this is as of {row['issued']}, and says nothing of the present")
        if row["not_judged"] and row["verdict"] != NO_LIMIT and not row["problems"]:
            notes.append(f"not judged: {row['not_judged']}")
        lines += [line, *(f"    {note}" for note in notes)]
    by_word = Counter(row["state"] for row in view["sites"]) + Counter(row["verdict"] for row in view["sites"])
    counts = "".join(f" {word.capitalize()}: {count}." for word, count in by_word.items())
    return printable([*lines, "", KEY, f"Sites: {len(rows)}.{counts}"])


def aligned(headings: Sequence[str], rows: Sequence[Sequence[str]], to_the_left: Collection[str]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    layout = "  ".join(
        f"{{:{'<' if heading in to_the_left else '>'}{width}}}" for heading, width in zip(headings, widths, strict=True)
    )
    return [layout.format(*cells) for cells in (headings, *rows)]


def printable(lines: Iterable[str]) -> list[str]:
    """The text comes from payloads, which may hold a terminal's control codes."""
    return ["".join(letter if letter.isprintable() else "?" for letter in line) for line in lines]


def _cells(row: Json) -> tuple[str, ...]:
    peak, error, unit = row["peak"], row["error"], row["unit"]
    coming: tuple[str, ...] = (NONE,) * 4
    if peak:
        size = f"{'export ' * (peak['side'] == 'export')}{amount_text(peak['load'])} {unit}"
        coming = (size, f"{_local(peak['time'], row):%a %H:%M %Z}", _percent(peak["share"]), _percent(peak["chance"]))
    running = NONE
    if error:
        running = f"{amount_text(error['forecast'])} {unit}" if error["share"] is None else _percent(error["share"])
    return (
        row["site"],
        row["state"],
        row["verdict"],
        _age(row["reading_age_s"]),
        _age(row["weather_age_s"]),
        *coming,
        running,
    )


def _step(step: Json, row: Json) -> str:
    time, until = (step[key] and f"{_local(step[key], row):%Y-%m-%d %H:%M}" for key in ("time", "until"))
    return step_text(step["change"], row["unit"] or "", time, until)


def _local(time: str, row: Json) -> datetime:
    return datetime.fromisoformat(time).astimezone(zone_or_utc(row["timezone"]))


def zone_or_utc(name: str | None) -> tzinfo:
    """A gateway may have no time zone database."""
    try:
        return ZoneInfo(name) if name else UTC
    except (KeyError, ValueError, OSError):
        return UTC


def _age(seconds: int | None) -> str:
    if seconds is None:
        return NONE
    minutes = seconds // 60
    return f"{minutes} min" if minutes < 120 else f"{minutes // 60} h" if minutes < 2880 else f"{minutes // 1440} days"


def _percent(share: float | None) -> str:
    return NONE if share is None else f"{share:.0%}"
