"""Join each term of a site's load across its files, and add the terms up in the slots."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from feedercast.edge.errors import ConfigError, DataError
from feedercast.edge.slots import Floats
from feedercast.edge.spans import FORMULAS, values_at
from feedercast.edge.units import LOAD_UNITS, load_factor, load_unit
from feedercast.tools.reading.columns.proposals import phase_currents
from feedercast.tools.reading.columns.sums import SumTerm, unread_in, written_sum
from feedercast.tools.reading.load import grid
from feedercast.tools.reading.load.series import Load, one_row_a_stamp
from feedercast.tools.reading.options import ReadOptions
from feedercast.tools.wording.notes import counted, lasting, quoted

MOST_SHARED = 0.3  # of a term's rows, for two to take turns: a tariff may change within a row


@dataclass(frozen=True)
class LoadPart:
    """A part is one term of the load, from one file or from all."""

    terms: tuple[SumTerm, ...]  # of each condition of --select, and of --column
    column: SumTerm
    file: str
    load: Load

    @property
    def sign(self) -> int:
        return math.prod(term.sign for term in self.terms)

    @property
    def key(self) -> tuple[object, ...]:
        """A term has the same key in every file. A format's channel is in no flag's text, so it goes by its name."""
        return tuple((term.text, term.span[0]) if term.text else term.name for term in self.terms)

    @property
    def name(self) -> str:
        return " ".join(term.name for term in self.terms)

    @property
    def term(self) -> SumTerm:
        """Give the part as one term, in its place in any formula."""
        formula = max(self.terms, key=lambda term: term.function, default=self.column)
        return formula._replace(sign=self.sign, name=quoted(self.name))


def joined_parts(name: str, parts: Sequence[LoadPart], notes: list[str]) -> list[LoadPart]:
    """Make one part for each term, from all the files that have it."""
    terms = [term for part in parts for term in part.terms]
    for text in dict.fromkeys(term.text for term in terms):
        if unread := unread_in(text, (term for term in terms if term.text == text)):
            raise DataError(f"{name}: no file has {quoted(unread)}, a term of {quoted(text)}: correct it")
    if len({term.text for term in terms if term.function}) > 1:
        raise ConfigError(f"{name}: there are several formulas: keep one, in --column or in --select")
    groups: dict[tuple[object, ...], list[LoadPart]] = {}
    for part in parts:
        groups.setdefault(part.key, []).append(part)
    if any(not part.terms for part in parts):  # beside a plain table, a format's only channel is the same series
        if len(groups) > 2 or any(part.sign < 0 for part in parts):
            raise DataError(f"{name}: only some of the files have several channels: export them alike")
        groups = {(): list(parts)}
    return [
        replace(group[0], load=joined_files(name, {part.file: part.load for part in group}, notes))
        for group in groups.values()
    ]


def joined_files(name: str, files: Mapping[str, Load], notes: list[str]) -> Load:
    """Join several files in the first one's unit. Where they overlap, the last revised counts, or else the last."""
    loads = list(files.values())
    if len(loads) == 1:
        return loads[0]
    if len({load.kind for load in loads}) > 1:
        raise DataError(f"{name}: some files hold a counter and some do not: set --kind, or export them alike")
    unit = next((load.unit for load in loads if load.unit), None)
    try:
        values = [load.values * (load_factor(load.unit, unit) if load.unit and unit else 1) for load in loads]
    except ConfigError:
        raise DataError(f"{name}: the files' units measure different things: export them alike") from None
    steps = [load.step for load in loads]
    whole = replace(
        loads[0],
        times=np.concatenate([load.times for load in loads]),
        lengths=np.concatenate([load.lengths for load in loads]),
        values=np.concatenate(values),
        unit=unit,
        step=None if None in steps else min(filter(None, steps)),
        on_change=any(load.on_change for load in loads),
    )
    stems = [Path(file).stem for file in files]
    total = " + ".join(stems if len(set(stems)) == len(stems) else files)
    cure = f"give one site's files, or add them up with --select {f'file={total}'!r}"
    are_revisions = bool(whole.meter) and all(load.meter == whole.meter for load in loads)
    if are_revisions:
        whole = whole.only(np.argsort(np.concatenate([load.revised for load in loads]), kind="stable"))
    whole = whole.only(one_row_a_stamp(name, whole.times, whole.values, notes, cure, are_revisions))
    covered = np.maximum.accumulate(np.append(0, (whole.times + whole.lengths)[:-1]))  # by a revision with longer rows
    return whole.only(whole.times >= covered) if are_revisions else whole


def added_up(
    name: str, parts: Sequence[LoadPart], options: ReadOptions, notes: list[str]
) -> tuple[Floats, int, Floats, str | None, dict[str, Floats]]:
    """Give the slots, their step, the load, its unit, and its terms. Each term is averaged or differenced by itself."""
    parts = sorted(parts, key=lambda part: part.term.argument)
    if len(parts) > 1:
        notes.append(f"the load is {written_sum([part.term for part in parts])}")
        if not parts[0].term.function and (phases := phase_currents([part.name for part in parts])):
            notes.append(f"no conductor carries the sum of the phases: for the worst one, use {written_sum(phases)!r}")
        check_kinds(name, parts)
        parts = with_tariff_gaps_filled(parts, notes)
    steps = [grid.step_for(name, part.load, options) for part in parts]
    step = max(steps)
    slots = grid.slots_for(name, [parts[steps.index(step)].load, *(part.load for part in parts)], step, options)
    unit, factors = common_unit(name, parts)
    columns = [
        grid.load_in_slots(part.load, slots, step, notes) * factor for part, factor in zip(parts, factors, strict=True)
    ]
    total = np.sum(with_absent_channels(parts, columns, slots), axis=0)
    if np.isnan(total).all():
        cure = "export more, or try --step 60" if len(parts) == 1 else "give terms that cover the same time"
        raise DataError(f"{name}: its readings fill no slot of {lasting(step)}: {cure}")
    if lacking := int(np.sum(np.isnan(total) & np.isfinite(columns).any(axis=0))):
        notes.append(f"a term is missing in {counted(lacking, 'slot')}, and so is the load")
    if parts[0].term.function:
        total = np.where(np.isnan(total), np.nan, formula_in_slots(parts, factors, slots, step))
    return slots, step, total, unit, {part.term.name: column for part, column in zip(parts, columns, strict=True)}


def common_unit(name: str, parts: Sequence[LoadPart]) -> tuple[str | None, list[float]]:
    """Give the load's unit, and the factor that brings each term to that unit and to its sign."""
    units = [part.load.unit for part in parts]
    if parts[0].term.function == "apparent":
        found = [load_unit(unit or "") for unit in units]
        active, reactive = (own.base if own else "" for own in (found[0], found[-1]))
        are_powers = "A" not in (active, reactive) and (not active or reactive in ("", "var", active))
        if parts[-1].term.argument != 1 or not are_powers:
            raise DataError(f"{name}: apparent(P, Q) takes the active power, as in kW, and then the reactive")
        units = [own and LOAD_UNITS[own.power.removesuffix(own.base).lower() + "va"].name for own in found]
    unit, factors = next(filter(None, units), None), []
    for part, own in zip(parts, units, strict=True):
        try:
            factors.append(part.sign * (load_factor(own, unit) if own and unit else 1))
        except ConfigError:
            cure = "for apparent power, write apparent(P, Q)" if "var" in f"{own}{unit}" else "leave it out"
            raise DataError(f"{name}: {quoted(part.name)} in {own} cannot be added to {unit}: {cure}") from None
    return unit, factors


def formula_in_slots(parts: Sequence[LoadPart], factors: Sequence[float], slots: Floats, step: int) -> Floats:
    """Work the formula out anew whenever a term has a sample, and only then take each slot's mean."""
    spans = [grid.spans_of(part.load, step) for part in parts]
    edges = np.unique(np.concatenate([edge for begin, end, _ in spans for edge in (begin, end)]))
    starts = edges[:-1]
    columns = [factor * values_at(own, starts) for own, factor in zip(spans, factors, strict=True)]
    formula, arguments = parts[-1].term, np.zeros((parts[-1].term.argument + 1, len(starts)))
    for part, column in zip(parts, with_absent_channels(parts, columns, starts), strict=True):
        arguments[part.term.argument] += column
    values = FORMULAS[formula.function](arguments)
    sign = -1 if formula.text.lstrip().startswith("-") else 1
    return grid.spans_in_slots((starts, edges[1:], sign * values), slots, step)


def with_absent_channels(parts: Sequence[LoadPart], columns: list[Floats], times: Floats) -> list[Floats]:
    """A format's channel is 0 before it is fitted and after it is retired, while its meter has another of import."""
    meters = [[term[:2] for term in part.terms if term.text] for part in parts]
    present = [(times >= part.load.times[0]) & (times < grid.end_of(part.load)) for part in parts]
    imports = [all(term.sign > 0 for term in part.terms if not term.text) for part in parts]
    for part, column, meter, own in zip(parts, columns, meters, present, strict=True):
        if len(parts) > 1 and not all(term.text for term in part.terms):
            others = [found for *key, found in zip(meters, imports, present, strict=True) if key == [meter, True]]
            column[~own & np.any(others, axis=0)] = 0
    return columns


def check_kinds(name: str, parts: Sequence[LoadPart]) -> None:
    """In a file of its own, a register that stands still looks like the same energy in every row."""
    if all(part.load.kind == "power" for part in parts):
        return
    for part in parts:
        values = part.load.values[np.isfinite(part.load.values)]
        if part.load.kind == "power" and np.any(values) and np.all(values[1:] >= values[:-1]):
            raise DataError(f"{name}: {quoted(part.name)} never falls, as the registers beside it: add --kind counter")


def with_tariff_gaps_filled(parts: Sequence[LoadPart], notes: list[str]) -> list[LoadPart]:
    """Where terms take turns, as tariffs do, one that has no value while the other has is standing still."""
    filled = [part.load.only(np.isfinite(part.load.values)) for part in parts]
    partners: list[list[Load]] = [[] for _ in parts]
    for one, other in combinations(range(len(parts)), 2):
        if take_turns(filled[one], filled[other]):
            partners[one].append(filled[other])
            partners[other].append(filled[one])
    if any(partners):
        names = ", ".join(quoted(part.name) for part, found in zip(parts, partners, strict=True) if found)
        notes.append(f"{names} take turns: each counts as 0 while only the other has a value")
    return [
        replace(part, load=filled_where_idle(part.load, found)) if found else part
        for part, found in zip(parts, partners, strict=True)
    ]


def take_turns(one: Load, other: Load) -> bool:
    """Terms take turns if they lie on one grid and share hardly a row. Feeders logged a minute apart do not."""
    fewer = min(one, other, key=lambda load: len(load.times))
    if not one.step or one.step != other.step or not len(fewer.times) or (one.times[0] - other.times[0]) % one.step:
        return False
    runs = 1 + int(np.count_nonzero(np.diff(fewer.times) > fewer.lengths[:-1]))
    shared = len(np.intersect1d(one.times, other.times, assume_unique=True))
    return shared <= 2 * runs and shared <= MOST_SHARED * len(fewer.times)


def filled_where_idle(load: Load, partners: Sequence[Load]) -> Load:
    """Add a row at each time that only a partner has: of no power, or of the register's last reading."""
    known = np.isfinite(load.values)
    loads = [load.only(known), *partners, load.only(~known)]
    times, first = np.unique(np.concatenate([part.times for part in loads]), return_index=True)
    sources = np.repeat([0, *[1] * len(partners), 2], [len(part.times) for part in loads])[first]
    values = np.where(sources == 0, np.concatenate([part.values for part in loads])[first], np.nan)
    still = 0 if load.kind == "power" else pd.Series(values).ffill().bfill().to_numpy()
    lengths = np.concatenate([part.lengths for part in loads])[first]
    return replace(load, times=times, lengths=lengths, values=np.where(sources == 1, still, values))
