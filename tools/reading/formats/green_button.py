"""Read Green Button XML (NAESB ESPI), an Atom feed that links blocks of readings to their type and their meter."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd

from feedercast.edge.errors import DataError
from feedercast.kernels.codes import HOUR
from feedercast.tools.reading.columns.cells import CHANNEL, TEXT, Cells

UNITS = {"72": "Wh", "38": "W", "71": "VAh", "61": "VA"}  # by ESPI's code, the best first; gas and water have others
FLOWS = {"19": "export", "4": "net", "20": "total"}  # any other is import
OTHER_COMMODITIES = {str(code) for code in range(3, 26)}  # gas may be billed in Wh too
# By accumulationBehaviour: bulk, cumulative or summed; and deltaData.
KINDS = {**dict.fromkeys(("1", "2", "3", "9"), "counter"), "4": "energy"}
PROJECTED = "12"  # the quality of a reading that is a forecast
SIGNS = ({"net": 1}, {"import": 1, "export": -1})  # the first set that the file has


@dataclass(frozen=True)
class Entry:
    place: int
    element: ElementTree.Element
    links: dict[str, list[str]]  # by relation

    def text(self, name: str) -> str:
        return (self.element.findtext(f".//{{*}}{name}") or "").strip()

    def lies_under(self, other: "Entry") -> bool:
        own = self.links.get("self", []) + self.links.get("up", [])
        below = any(link.startswith(f"{parent}/") for link in own for parent in other.links.get("self", []))
        return below or bool(set(own) & set(other.links.get("related", [])))


def green_button_cells(path: Path, text: str) -> Cells:
    entries = list(entries_in(parsed_xml(path, text)))
    blocks, types, meterings, points = (
        [entry for entry in entries if entry.element.find(f".//{{*}}{kind}") is not None]
        for kind in ("IntervalReading", "ReadingType", "MeterReading", "UsagePoint")
    )
    if not blocks:
        raise DataError(f"{path}: XML, but without the readings of Green Button: save it as CSV, .xlsx or Parquet")
    rows = []
    for block in blocks:
        kind = type_of(block, blocks, types, meterings)
        point = next((entry for entry in points if block.lies_under(entry)), None)
        is_electric = point is None or point.text("kind") in ("", "0")
        if is_electric and kind and kind.text("uom") in UNITS and kind.text("commodity") not in OTHER_COMMODITIES:
            meter = point.links.get("self", [""])[0].rpartition("/")[2] if point else ""
            behaviour = KINDS.get(kind.text("accumulationBehaviour"), "")
            rows += [(meter, behaviour, *row) for row in readings_in(block, kind)]
    table = pd.DataFrame(rows, columns=["meter", "kind", CHANNEL, "unit", "start", "seconds", "load"], dtype=TEXT)
    # Beside its intervals a feed may hold each day's sum, the register's readings, and the demand.
    short = ~(pd.to_numeric(table["seconds"], errors="coerce").fillna(0) > HOUR)
    table = table[short | ~short.groupby(table[CHANNEL] == "export").transform("any")]
    units = [unit for unit in UNITS.values() if (table["unit"] == unit).any()]
    if not units:
        raise DataError(f"{path}: no readings of electricity with their unit: download the electric meter's usage")
    table = table[table["unit"] == units[0]]
    registers = table["kind"] == "counter"
    # A register is needed unless intervals give its channel, or give both import and export.
    given = set(zip(table["meter"][~registers], table[CHANNEL][~registers], strict=True))
    given |= {(meter, "net") for meter, flow in given if flow == "import" and (meter, "export") in given}
    table = table[~(registers & pd.MultiIndex.from_frame(table[["meter", CHANNEL]]).isin(given))]
    table = table.set_axis(pd.RangeIndex(1, len(table) + 1))
    kinds = table["kind"].mask((table["kind"] == "counter") & (table[CHANNEL] == "net"), "net-counter")
    flows = set(table[CHANNEL])
    sets = ({flow: sign for flow, sign in signs.items() if flow in flows} for signs in SIGNS)
    table, channels = table.drop(columns=["seconds", "kind"]), next(filter(None, sets), {})
    return Cells(str(path), table, "Green Button XML", ",", channels=channels, kinds=dict(enumerate(kinds, 1)))


def parsed_xml(path: Path, text: str) -> ElementTree.Element:
    if re.match(r"(?i)\s*<(!doctype\s+)?html", text):
        raise DataError(f"{path}: a web page, not a table: download the readings as CSV, .xlsx or Green Button XML")
    if "<!DOCTYPE" in text:  # only there can an entity be declared
        raise DataError(f"{path}: XML with a DOCTYPE, whose entities are not resolved: remove it")
    try:
        return ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise DataError(f"{path}: the XML is cut off or damaged ({error}): download it again") from None


def entries_in(root: ElementTree.Element) -> Iterator[Entry]:
    """In a file without Atom, the resources themselves are the entries."""
    bare = [element for element in root.iter() if element.tag.rpartition("}")[2] in ("ReadingType", "IntervalBlock")]
    for place, element in enumerate(root.findall("{*}entry") or bare):
        links: dict[str, list[str]] = {}
        for link in element.findall("{*}link"):
            links.setdefault(link.get("rel", ""), []).append(link.get("href", "").rstrip("/"))
        holder = ElementTree.Element("entry")
        holder.append(element)
        yield Entry(place, holder, links)


def type_of(block: Entry, blocks: Sequence[Entry], types: Sequence[Entry], meterings: Sequence[Entry]) -> Entry | None:
    """Find a block's reading type by the links, or else by the order of the entries."""
    for metering, kind in product(filter(block.lies_under, meterings), types):
        if set(kind.links.get("self", [])) & set(metering.links.get("related", [])):
            return kind
    if len(types) == len(blocks):
        return types[blocks.index(block)]
    if types and types[0].place > blocks[0].place:
        return next((kind for kind in types if kind.place >= block.place), types[-1])
    return next((kind for kind in reversed(types) if kind.place <= block.place), None)


def readings_in(block: Entry, kind: Entry) -> Iterator[tuple[str, ...]]:
    flow, unit = FLOWS.get(kind.text("flowDirection"), "import"), UNITS[kind.text("uom")]
    power, length = kind.text("powerOfTenMultiplier") or "0", kind.text("intervalLength")
    for reading in block.element.iterfind(".//{*}IntervalReading"):
        start, seconds, value = (
            (reading.findtext(place) or "").strip()
            for place in ("{*}timePeriod/{*}start", "{*}timePeriod/{*}duration", "{*}value")
        )
        # Some utilities write export as negative already.
        value = value.removeprefix("-") if flow == "export" else value
        is_forecast = reading.findtext("{*}ReadingQuality/{*}quality") == PROJECTED
        yield flow, unit, start, seconds or length, f"{value}e{power}" if value and not is_forecast else ""
