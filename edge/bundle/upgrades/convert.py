"""This file converts a released bundle or state to today's layout. Tables, sections and their fields go by name.

What today's layout no longer has is dropped. A section or field of the state that a release lacks starts as in
`blank.py`; a table's field starts as 0, and a whole table as empty, unless `todays_tables` says otherwise. A section
whose size or meaning has changed needs a line in `todays_sections`.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from feedercast.edge.bundle.arrays import STORED, arrays_of, model_from
from feedercast.edge.bundle.blank import blank_state
from feedercast.edge.bundle.container import checksum_of, pack, unpack, version_of
from feedercast.edge.bundle.upgrades.exports import compact_exports
from feedercast.edge.bundle.upgrades.released import (
    RECORDS,
    SECTIONS,
    Array,
    Released,
    as_format_2,
    released,
    second_edition,
    tables_of,
)
from feedercast.edge.errors import BundleError
from feedercast.kernels.codes import BUNDLE_MAGIC, FORMAT_VERSION, LARGEST_LOAD
from feedercast.kernels.layout import NOT_KEPT, Model
from feedercast.kernels.sizes import STATE_SECTIONS, Buffer, state_in


def todays_tables(tables: Mapping[str, Array]) -> dict[str, Array]:
    today = {name: np.zeros(len(tables[name]), how.kind) for name, how in STORED.items() if name in tables}
    for name, table in today.items():
        copy_by_name(tables[name], table)
    return today


def todays_sections(old: Released) -> dict[str, Array]:
    sections = {name: each.view(RECORDS[name]) if name in RECORDS else each for name, each in old.sections.items()}
    if "holidays" in sections:  # a holiday was worked through if this was below 0, and had no depth
        sections["holidays"] = np.where(sections["holidays"] < 0, -1.0, 0.0)
    if "event_effects" in sections:  # what was stated of a name was not kept
        rows = sections["event_effects"].reshape(-1, 60)
        sections["event_effects"] = np.column_stack([rows, np.zeros(len(rows)), NOT_KEPT * rows.any(axis=1)])
    if "shaping" in sections:  # it had one more input, for how near the forecast lay to the recent high
        kept, (column, row) = np.arange(12) != 9, np.tril_indices(12)
        of_rule = np.concatenate([kept, kept[column] & kept[row], [True, True]])
        sections["shaping"] = sections["shaping"].reshape(-1, 12, 8)[:, kept]
        if "shaping_gains" in sections:
            sections["shaping_gains"] = sections["shaping_gains"].reshape(-1, len(of_rule))[:, of_rule]
    return sections


def copy_by_name(source: Array, target: Array) -> None:
    source = source.reshape(target.shape)
    if not target.dtype.names:
        target[...] = source
    for field in set(target.dtype.names or ()) & set(source.dtype.names or ()):
        target[field] = source[field]


def converted(old: Released, left_out: tuple[str, ...] = ()) -> dict[str, Buffer]:
    """Return its arrays in today's format. A section that an export left out stays out."""
    old = second_edition(old)
    arrays = arrays_of(todays_tables(old.tables), (*left_out, *set(SECTIONS) - set(old.sections)))
    model = model_from(arrays)
    state = state_in(model, buffer := blank_state(model))
    for name, section in todays_sections(old).items():
        if name in STATE_SECTIONS and name not in left_out:
            copy_by_name(section, getattr(state, name))
    state.sides["record"] = np.where(state.sides["surveyed"], state.sides["top_peak"], state.sides["record"])
    return {"about": old.arrays.get("about", b""), **arrays, "state": buffer}


@contextmanager
def reading(version: int) -> Iterator[None]:
    try:
        yield
    except (KeyError, IndexError, ValueError, TypeError, OverflowError, ZeroDivisionError):
        raise BundleError(f"an array is missing, or has not the size that format {version} gives it") from None


def opened(data: bytes) -> Released:
    arrays, version = unpack(BUNDLE_MAGIC, data), version_of(data)
    arrays_of(todays_tables(tables_of(arrays, version)))  # this checks the tables before anything is sized by them
    return released(arrays, version)


def current_arrays(data: bytes) -> dict[str, Buffer]:
    """Return the arrays of a bundle's file as this release would have written them."""
    arrays = unpack(BUNDLE_MAGIC, data)
    if version_of(data) == FORMAT_VERSION:
        return dict(arrays)
    with reading(version_of(data)):
        return converted(opened(data))


def current_state(data: bytes, saved: Mapping[str, Buffer]) -> Buffer:
    """Convert a state that an earlier release saved for that bundle's file.

    The release of format 2 saved the sections that it added to a bundle of format 1 in an array of their own.
    """
    with reading(version_of(data)):
        old = as_format_2(opened(data)) if "added" in saved else opened(data)
        return converted(old.with_state(bytes(saved["state"]) + bytes(saved.get("added", b""))))["state"]


def exported_bundle(data: bytes, tag: bytes, state32: Buffer) -> bytes | None:
    """Return a bundle with the tables of an earlier compact export of that file, and the state that its device saved.

    The result is None if no such export has that tag.
    """
    for export in earlier_exports(data):
        if checksum_of(export.packed(float32=True)).to_bytes(4, "little") == tag:
            with reading(export.version):
                return converted_export(export.with_state(state32, "<f4"))
    return None


def exported_tables(data: bytes) -> Iterator[bytes]:
    """Yield each earlier compact export of that file, as a bundle of today's format."""
    return (converted_export(export) for export in earlier_exports(data))


def converted_export(export: Released) -> bytes:
    """A device of format 1 goes on without the shaping of its quantiles, which would move its central curve."""
    return pack(BUNDLE_MAGIC, converted(export, ("shaping", "shaping_gains") if export.version == 1 else ()))


def earlier_exports(data: bytes) -> Iterator[Released]:
    if version_of(data) < FORMAT_VERSION:
        yield from compact_exports(opened(data))


def count_as_watched(model: Model, state: bytearray, lowest: float, highest: float, days: int) -> None:
    """Give a state that has just come from format 1 the range of the load on that many earlier days.

    Once they add up to a year, the engine takes its bounds from that at the next midnight.
    """
    sides = state_in(model, state).sides
    if len(sides) and (sides["highest_before"] >= np.float32(LARGEST_LOAD)).all() and not sides["watched_days"].any():
        sides["highest"] = np.maximum(sides["highest"], (highest, -lowest))
        sides["record"], sides["watched_days"] = sides["highest"], days
