"""This file cuts a bundle as the releases of formats 1 and 2 did for a device. It is frozen.

A device's saved state has no tables, only the checksum of its export. So each export that a release could have made is
made again, to the byte, until one has that checksum.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from feedercast.edge.bundle.upgrades.released import FIXED, ON_CAUSES, Array, Released, as_format_2


def compact_exports(whole: Released) -> Iterator[Released]:
    """Yield the bundle of every export in float32, from the largest."""
    if whole.version == 1:
        yield (smaller := whole)
        for halve, fewest in (
            (fewer_practice_hours, 3),
            (half_the_rules, 12),
            (fewer_practice_hours, 2),
            (half_the_rules, 6),
        ):
            while cut := halve(smaller, fewest):
                yield (smaller := cut)
    yield (smallest := (whole := as_format_2(whole)))
    made: dict[str, Callable[[Released], Released]] = {}
    for part, make in FORMAT_2_CUTS:  # a later cut of a part replaces an earlier one, unless it saves nothing
        smaller = reduce(lambda old, each: each(old), (made | {part: make}).values(), whole)
        if sum(map(len, smaller.sections.values())) < sum(map(len, smallest.sections.values())):
            made[part] = make
            yield (smallest := smaller)


def fewer_practice_hours(old: Released, fewest: int) -> Released | None:
    if len(hours := old.tables["practice_hours"]) <= fewest:
        return None
    dropped = 1 + int(np.argmin(np.append(hours[2:], hours[0] + 24) - hours[:-1]))
    new = old.changed({"practice_hours": np.delete(hours, dropped)}, mixer=np.delete(old.mixer, dropped, axis=0))
    return new.changed({}, pending=np.zeros(new.pending_size()))


def half_the_rules(old: Released, fewest: int) -> Released | None:
    banks = old.tables["banks"]
    can_halve = (banks["membership"] <= 1) & (banks["rules"] % 2 == 0) & (banks["rules"] >= 2 * fewest)
    index = int(np.argmax(old.bank_sizes() * can_halve))
    return merged(old, index, banks["rules"][index] // 2) if can_halve.any() else None


def with_bank(old: Released, index: int, field: str, value: int, rules: Array) -> Released:
    table, banks = old.tables["banks"].copy(), old.banks()
    table[field][index], banks[index] = value, rules.ravel()
    return old.changed({"banks": table}, banks=np.concatenate(banks))


def merged(old: Released, index: int, count: int) -> Released:
    rules, width = old.banks()[index].reshape(old.tables["banks"]["rules"][index], -1), old.bank_widths()[index]
    groups = np.repeat(rules, count // np.gcd(count, len(rules)), axis=0).reshape(count, -1, rules.shape[1])
    return with_bank(old, index, "rules", count, np.hstack([groups[:, :, :width].mean(axis=1), groups[:, 0, width:]]))


def smaller_banks(old: Released, is_slow: bool, most_rules: int | None) -> Released:
    """Merge the rules of the slow banks of causes, or of the quick ones. Without `most_rules`, fix them instead."""
    for index, bank in enumerate(old.tables["banks"]):
        if bank["inputs"] == ON_CAUSES and bank["update"] != FIXED and (bank["memory_days"] >= 365) == is_slow:
            if most_rules is None:
                coefficients = old.banks()[index].reshape(bank["rules"], -1)[:, : old.bank_widths()[index]]
                old = with_bank(old, index, "update", FIXED, coefficients)
            elif bank["rules"] > most_rules:
                old = merged(old, index, most_rules)
    return old


def trained_mixer(old: Released) -> Released:
    return old.changed(old.shaped(fixed_mixer=1), mixer=old.mixer[..., : old.mixer_width]) if old.mixes else old


def strided_practice(old: Released, stride: int) -> Released:
    while np.gcd(stride, len(old.tables["practice_hours"])) > 1:
        stride += 1
    new = old.changed(old.shaped(practice_stride=stride))
    return new.changed({}, pending=np.zeros(new.pending_size()))


def shorter_ring(old: Released) -> Released:
    shape, days = old.shape, old.shape["horizon_hours"] // 24 + 1
    if shape["days_ahead"] <= days:
        return old
    slots = old.sections["clock"][0] + np.arange(-shape["days_behind"] * old.per_day, days * old.per_day)
    length = (shape["days_behind"] + shape["days_ahead"]) * old.per_day
    ring = old.sections["inputs"].reshape(length, len(old.tables["inputs"]))[slots % length]
    return old.changed(old.shaped(days_ahead=days), inputs=ring[np.argsort(slots % len(slots))])


def fewer_names(old: Released, room: int) -> Released:
    effects = old.sections["event_effects"].reshape(-1, 60)
    unused = ~effects.any(axis=1)
    kept = effects[~unused | (unused.cumsum() <= room)]
    return old.changed(old.shaped(event_names=len(kept)), event_effects=kept)


def paired_leads(old: Released) -> Released:
    groups = np.arange(old.mixer.shape[1], dtype="<i4")
    groups = np.minimum(groups, (groups + 4) // 2)
    pairs = np.stack([old.mixer[:, groups == group].mean(axis=1) for group in range(groups[-1] + 1)], axis=1)
    return old.changed({"lead_groups": groups[old.tables["lead_groups"]]}, mixer=pairs)


def shorter_history(old: Released, days: int) -> Released:
    if (dropped := old.shape["past_days"] - days) <= 0 or not old.mixes:
        return old
    columns = (old.shape["past_days"] + (4 if old.shape["edition"] == 1 else 1)) * old.per_day
    history = old.sections["history"].reshape(-1, columns)[:, dropped * old.per_day :]
    likeness = old.sections["likeness"].reshape(7, -1)[:, :-dropped]
    return old.changed(old.shaped(past_days=days), history=history, likeness=likeness)


def no_timetable(old: Released) -> Released:
    if old.sections["timetable"][: 7 * old.per_day].any():
        return old
    return replace(old, sections={name: each for name, each in old.changed({}).sections.items() if name != "timetable"})


FORMAT_2_CUTS: tuple[tuple[str, Callable[[Released], Released]], ...] = (
    ("mixer", trained_mixer),
    *(("practice", partial(strided_practice, stride=stride)) for stride in (2, 3)),
    *(("slow", partial(smaller_banks, is_slow=True, most_rules=most)) for most in (12, None)),
    ("inputs", shorter_ring),
    *(("practice", partial(strided_practice, stride=stride)) for stride in (6, 11)),
    ("events", partial(fewer_names, room=4)),
    ("leads", paired_leads),
    *(("history", partial(shorter_history, days=days)) for days in (22, 15)),
    *(("quick", partial(smaller_banks, is_slow=False, most_rules=most)) for most in (1, None)),
    ("timetable", no_timetable),
    ("events", partial(fewer_names, room=0)),
)
