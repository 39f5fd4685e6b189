"""This file reads and writes formats 1 and 2. It is frozen, so it takes no size or name from the kernels.

Format 2 has two editions. The first is the model of format 1 with its tables declared; the second has more causes
and mixer inputs. `second_edition` brings every released bundle to that one.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from feedercast.edge.bundle.container import pack
from feedercast.kernels.codes import BUNDLE_MAGIC
from feedercast.kernels.sizes import Buffer

Array = NDArray[Any]


def fields(**names_by_kind: str) -> np.dtype[Any]:
    """Make a record type. Each keyword starts with a numpy type, such as i4, and lists the fields that have it."""
    return np.dtype([(name, f"<{kind[:2]}") for kind, names in names_by_kind.items() for name in names.split()])


TABLES: dict[str, Any] = {
    "site": fields(i4="step phase weather first_day mixes", f4="latitude longitude profile_error"),
    "shape": fields(
        i4="edition horizon_hours past_days days_behind days_ahead fixed_mixer practice_stride event_names"
    ),
    "inputs": fields(i4="kind", f4="centre scale lowest highest low bend"),
    "banks": fields(
        i4="inputs membership update rules parent",
        f4="memory_days ridge",
        i4_fitted="output regressors premises holidays",
        f4_fitted="fuzziness cluster_days tolerance rate stress",
    ),
    "terms": fields(i4="signal", f4="centre scale"),
    **dict.fromkeys(("zone_offsets", "practice_hours", "lead_groups", "lead_bands"), "<i4"),
    **{"zone_times": "<i8", "calendar": "u1", "constants": "<f4", "profile": "<f4"},
}
SECTIONS = (  # in the order of their codes; format 1 has the first 15
    *("clock", "practice_origins", "level", "history", "smoothed", "inputs", "usual", "banks", "mixer", "shared_mixer"),
    *("nowcast", "hour_start", "spread", "multiples", "pending", "sides", "residuals", "persistence", "cycle"),
    *("likeness", "shaping", "shaping_gains", "timetable", "holidays", "event_effects", "known", "known_usual"),
    *("known_last", "known_merits", "far", "far_widening"),
)
INTEGER_SECTIONS = SECTIONS[:2]
RECORDS = {
    "clock": fields(i8="next day good_until readings condition doubts flat_since shift_since old_practice"),
    "level": fields(
        f8="""scale magnitude last_load last_change residual_last residual_hours error_hours error_days error_month
        weather_effect flat_low flat_high expected_low expected_high shift_evidence scale_before_shift"""
    ),
    "sides": fields(
        f8="""highest highest_before watched_days hours_at_top hours_near_top surveyed recent_high usual_peak high_peak
        top_peak tail_met tail_due peak_met peak_due"""
    ),
}
FORMAT_1_SHAPE = (1, 49, 16, 2, 7, 0, 1, 16)
# How many causes each edition has: of the calendar, and then of each kind of weather.
CAUSE_COUNTS = {1: (9, 14, 2, 3, 2, 0), 2: (10, 15, 3, 3, 3, 0)}
MIXER_EXTRAS = {1: 5, 2: 7}  # its inputs beyond one for each bank
NEW_INPUT_RIDGE = 1000.0  # holds a new input's coefficient near 0 while its usual value settles; the RLS forgets it
ON_CAUSES, ON_RESIDUALS, ON_PARTS, CLUSTERS, FIXED, DAY_SHAPE = 0, 1, 2, 3, 4, 3  # codes of a bank's fields
NO_SLOT, NO_BOUND = -(2**40), 1e15


@dataclass(frozen=True)
class Released:
    """This is a bundle of an earlier format. For format 1, the tables that it only implied are filled in."""

    version: int
    arrays: Mapping[str, Buffer]  # as the file has them, in its order
    tables: Mapping[str, Array]
    sections: Mapping[str, Array]  # each is flat

    @property
    def shape(self) -> dict[str, int]:
        return dict(zip(TABLES["shape"].names, self.tables["shape"].item(), strict=True))

    @property
    def per_day(self) -> int:
        return 86400 // int(self.tables["site"]["step"][0])

    @property
    def mixes(self) -> int:
        return int(self.tables["site"]["mixes"][0])

    @property
    def mixer_width(self) -> int:
        return len(self.tables["banks"]) + MIXER_EXTRAS[self.shape["edition"]]

    @property
    def mixer(self) -> Array:
        """Return the mixer's rules, by practice hour and group of leads."""
        hours, groups = len(self.tables["practice_hours"]), int(self.tables["lead_groups"][-1]) + 1
        return self.sections["mixer"].reshape(hours, groups, len(self.sections["mixer"]) // (hours * groups))

    def cause_counts(self, edition: int) -> list[int]:
        used = int(self.tables["site"]["weather"][0]) << 1 | 1
        return [count for bit, count in enumerate(CAUSE_COUNTS[edition]) if used >> bit & 1]

    def bank_widths(self) -> list[int]:
        widths = {ON_CAUSES: sum(self.cause_counts(self.shape["edition"])), ON_RESIDUALS: 8, ON_PARTS: 5}
        return [widths.get(int(bank["inputs"]), int(bank["regressors"])) for bank in self.tables["banks"]]

    def bank_sizes(self) -> list[int]:
        sizes = []
        for bank, width in zip(self.tables["banks"], self.bank_widths(), strict=True):
            outputs, premises = self.per_day if bank["output"] == DAY_SHAPE else 1, int(bank["premises"])
            rule = outputs * (width if bank["update"] == FIXED else rule_size(width))
            rule += (premises * (1 + premises) + 2) * (bank["membership"] == CLUSTERS)
            sizes.append(int(bank["rules"]) * rule + int(bank["holidays"]) * (1 + outputs))
        return sizes

    def banks(self) -> list[Array]:
        return np.split(self.sections["banks"], np.cumsum(self.bank_sizes())[:-1])

    def pending_size(self) -> int:
        hours, shape = self.tables["practice_hours"].astype(int), self.shape
        depths = ((np.arange(50)[:, None, None] - (hours - hours[:, None]) % 24 + 24) // 24).sum(axis=2).max(axis=1)
        packed = int((-(-depths // shape["practice_stride"])).sum()) * (15 + self.mixer_width)
        return max(packed, (2 * len(hours) + 1) * 50 * (9 + self.mixer_width) * (shape["edition"] == 1))

    def changed(self, tables: Mapping[str, Array], **sections: Array) -> "Released":
        """Replace those tables and sections, and drop the practice forecasts that are open."""
        new = replace(self, tables={**self.tables, **tables})
        clock, origins = self.sections["clock"].copy(), np.full(2 * len(new.tables["practice_hours"]) + 1, NO_SLOT)
        clock[-1] = min(clock[-1], 0)
        flat = {name: section.ravel() for name, section in sections.items()}
        return replace(new, sections={**self.sections, "clock": clock, "practice_origins": origins, **flat})

    def shaped(self, **changes: int) -> dict[str, Array]:
        return {"shape": np.array([tuple((self.shape | changes).values())], TABLES["shape"])}

    def with_state(self, state: Buffer, real: str = "<f8") -> "Released":
        """Take the sections from a saved state of this bundle."""
        return replace(self, sections=split(state, {name: len(each) for name, each in self.sections.items()}, real))

    def packed(self, float32: bool) -> bytes:
        """Return the bytes that its release would have written."""
        listed = np.array([(SECTIONS.index(name), len(each)) for name, each in self.sections.items()], "<i4")
        tables = {name: table.tobytes() for name, table in {**self.tables, "sections": listed}.items()}
        real = "<f4" if float32 else "<f8"
        with np.errstate(over="ignore"):
            state = [each.astype("<i8" if name in INTEGER_SECTIONS else real) for name, each in self.sections.items()]
        arrays = {name: tables.get(name, array) for name, array in self.arrays.items()}
        if float32:
            del arrays["state"]
        arrays["state32" if float32 else "state"] = b"".join(each.tobytes() for each in state)
        return pack(BUNDLE_MAGIC, arrays, self.version)


def rule_size(width: int) -> int:
    return width + width * (width + 1) // 2 + 2


def split(state: Buffer, counts: Mapping[str, int], real: str = "<f8") -> dict[str, Array]:
    sections, used = {}, 0
    for name, count in counts.items():
        stored = np.frombuffer(state, "<i8" if name in INTEGER_SECTIONS else real, count, used)
        sections[name], used = stored.astype("<i8" if name in INTEGER_SECTIONS else "<f8"), used + stored.nbytes
    if used != len(state):
        raise ValueError("the state is longer than its sections")
    return sections


def tables_of(arrays: Mapping[str, Buffer], version: int) -> dict[str, Array]:
    """Format 1 had one shape, and a column for each kind of weather, used or not."""
    implied = (
        {"shape": [FORMAT_1_SHAPE], "inputs": [(kind, 0, 0, 0, 0, 0, 0) for kind in range(5)]} if version == 1 else {}
    )
    return {
        name: np.array(implied[name], kind) if name in implied else np.frombuffer(arrays[name], kind)
        for name, kind in TABLES.items()
    }


def released(arrays: Mapping[str, Buffer], version: int) -> Released:
    old = Released(version, arrays, tables_of(arrays, version), {})
    if version == 1:
        return replace(old, sections=split(arrays["state"], format_1_counts(old)))
    listed = np.frombuffer(arrays["sections"], "<u4").reshape(-1, 2).tolist()
    return replace(old, sections=split(arrays["state"], {SECTIONS[code]: count for code, count in listed}))


def format_1_counts(old: Released) -> dict[str, int]:
    banks, day, mixer_rule = old.tables["banks"], old.per_day, old.mixes * rule_size(old.mixer_width)
    hours, groups, bands = (
        len(old.tables["practice_hours"]),
        *(int(old.tables[name][-1]) + 1 for name in ("lead_groups", "lead_bands")),
    )
    rows = 2 + len(set(banks["parent"][banks["inputs"] == ON_RESIDUALS].tolist()))
    counts = [9, 2 * hours + 1, 16, rows * 20 * day, 4, 9 * day * 5, day * (8 + sum(old.cause_counts(1)))]
    counts += [sum(old.bank_sizes()), hours * groups * mixer_rule, bands * mixer_rule, old.mixes * 24 * rule_size(5), 5]
    return dict(zip(SECTIONS, [*counts, bands * rule_size(6), bands * 7, old.pending_size()], strict=False))


def as_format_2(old: Released) -> Released:
    """Add the sections that format 1 lacks, as the release of format 2 began them."""
    if old.version == 2:
        return old
    sides = np.zeros(2, RECORDS["sides"])
    # Its 16 days do not show that the site never exports, so it has no bounds until it has been watched for a year.
    sides["highest"], sides["highest_before"] = -NO_BOUND, NO_BOUND
    gains = widened(np.array([[1.0, 0.0]]), 0, [], 12, 11.0)
    counts = {"residuals": old.per_day, "persistence": 4, "event_effects": 16 * 60}
    counts |= {"shaping": old.mixes * 192, "timetable": old.mixes * 8 * old.per_day, "holidays": old.mixes * 64}
    added = {name: np.zeros(counts.get(name, 0)) for name in SECTIONS[len(old.sections) :]}
    added |= {"sides": sides.view("<f8"), "likeness": np.ones(old.mixes * 7 * 15)}
    added["shaping_gains"] = np.tile(gains[0], 2 * old.mixes)
    arrays = {**old.arrays, "shape": b"", "inputs": b"", "sections": b""}  # `packed` fills these
    return Released(2, arrays, old.tables, {**old.sections, **added})


def widened(rules: Array, width: int, places: list[int], new_width: int, ridge: float) -> Array:
    """Move the inputs of those RLS rules to those places. Each new input has coefficient 0, and variance 1 / ridge."""
    is_fixed, at = rules.shape[1] == width, np.array(places, int)
    wide = np.zeros((len(rules), new_width if is_fixed else rule_size(new_width)))
    wide[:, at] = rules[:, :width]
    if not is_fixed:
        starts = new_width + np.arange(new_width) * (np.arange(new_width) + 1) // 2  # of the factors' columns
        wide[:, starts + np.arange(new_width)] = 1 / ridge
        columns, rows = np.tril_indices(width)
        wide[:, starts[at[columns]] + at[rows]] = rules[:, width:-2]
        wide[:, -2:] = rules[:, -2:]
    return wide


def second_edition(old: Released) -> Released:
    """The inputs that the first edition lacks start with no effect, and its open practice forecasts are dropped."""
    if (old := as_format_2(old)).shape["edition"] == 2:
        return old
    before, after, day = old.cause_counts(1), old.cause_counts(2), old.per_day
    places = [sum(after[:group]) + i for group, count in enumerate(before) for i in range(count)]
    banks = [
        widened(rules.reshape(bank["rules"], -1), len(places), places, sum(after), NEW_INPUT_RIDGE).ravel()
        if bank["inputs"] == ON_CAUSES
        else rules
        for bank, rules in zip(old.tables["banks"], old.banks(), strict=True)
    ]
    others, causes = np.split(old.sections["usual"].reshape(day, -1), [-len(places)], axis=1)
    causes = widened(causes, len(places), places, sum(after), 1.0)
    if (weather := int(old.tables["site"]["weather"][0])) >> 2 & 1:
        # A turbine's output was f = 3 p / (p + h), and is 3 p² / (p² + h²). It is the wind's last cause.
        turbine = causes[:, -1 - 3 * (weather >> 3 & 1)]
        turbine[:] = 3 * turbine**2 / (turbine**2 + (3 - turbine) ** 2)
    changes = {
        "banks": np.concatenate(banks),
        "usual": np.hstack([others, causes]),
        # Its history had three spare days after today.
        "history": old.sections["history"].reshape(-1, (old.shape["past_days"] + 4) * day)[:, : -3 * day],
    }
    if old.mixes:
        width = old.mixer_width
        for name, stride in (("mixer", old.mixer.shape[2]), ("shared_mixer", rule_size(width))):
            rules = old.sections[name].reshape(-1, stride)
            changes[name] = widened(rules, width, list(range(width)), width + 2, NEW_INPUT_RIDGE)
        changes["cycle"] = np.zeros(8 * day // 24 + 2)
    new = old.changed(old.shaped(edition=2), **changes)
    return new.changed({}, pending=np.zeros(new.pending_size()))
