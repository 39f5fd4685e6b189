"""Work out the sizes that follow from a bundle's tables, and lay buffers out by them. This needs only numpy."""

from math import prod
from typing import Any

import numpy as np

from feedercast.kernels import layout
from feedercast.kernels.codes import (
    DAY,
    HOUR,
    LEVEL_COUNT,
    WEATHER_KINDS,
    Inputs,
    Kind,
    Membership,
    Output,
    Signal,
    Update,
)
from feedercast.kernels.layout import REAL, Int32s, Model, Section, State, Struct, Structs, Work, declared

Buffer = bytes | bytearray | memoryview

STATE_SECTIONS: dict[str, Section] = declared(State)
WORK_SECTIONS: dict[str, Section] = declared(Work)


def rule_size(width: int) -> int:
    """Count a rule's reals: the coefficients, the packed UD factors, the mean error, and the ridge's next index."""
    return width + width * (width + 1) // 2 + 2


def cluster_size(premises: int) -> int:
    """Count a cluster's reals: a centre, a covariance, a mass and an error."""
    return premises * (1 + premises) + 2


def cause_count(weather: int) -> int:
    return layout.CALENDAR_CAUSES + sum(
        count for kind, count in enumerate(layout.WEATHER_CAUSES) if weather >> kind & 1
    )


def term_count(bank: Struct) -> int:
    return int(1 + bank["regressors"] + bank["premises"]) if bank["inputs"] == Inputs.SIGNALS else 0


def constant_count(bank: Struct) -> int:
    labelled = bank["membership"] == Membership.LABELS
    return int(bank["rules"] * bank["premises"] * layout.LABEL_SIZE) if labelled else 0


def place_banks(banks: Structs, causes: int, per_day: int) -> Structs:
    widths = {Inputs.CAUSES: causes, Inputs.RESIDUALS: layout.RESIDUAL_INPUTS, Inputs.PARTS: layout.PART_INPUTS}
    parents = sorted({int(bank["parent"]) for bank in banks if bank["inputs"] == Inputs.RESIDUALS})
    places, start, terms, labels = [], 0, 0, layout.SPECIALITY_WEIGHTS
    for index, bank in enumerate(banks):
        width, rules = widths.get(bank["inputs"], int(bank["regressors"])), int(bank["rules"])
        row = layout.FIRST_RESIDUAL + parents.index(index) if index in parents else -1
        outputs = per_day if bank["output"] == Output.DAY_SHAPE else 1
        stride = width if bank["update"] == Update.FIXED else rule_size(width)
        clusters = start + rules * outputs * stride
        holidays = clusters + rules * cluster_size(int(bank["premises"])) * (bank["membership"] == Membership.CLUSTERS)
        end = holidays + int(bank["holidays"]) * (1 + outputs)
        places.append((width, start, end - start, stride, row, outputs, clusters, holidays, terms, labels))
        start, terms, labels = end, terms + term_count(bank), labels + constant_count(bank)
    return np.array(places, layout.PLACE)


def weather_columns(stored: dict[str, Any]) -> Int32s:
    """Find each kind of weather among the inputs. One that no bank uses gets -1, so it never counts as missing."""
    signals = stored["terms"]["signal"]
    used = set(
        ((signals[(signals >= Signal.WEATHER) & (signals < Signal.DAY_MEAN)] - Signal.WEATHER) % WEATHER_KINDS).tolist()
    )
    if Inputs.CAUSES in stored["banks"]["inputs"]:
        used |= {kind for kind in range(WEATHER_KINDS) if layout.WEATHER_CAUSES[kind]}
    columns = {kind: column for column, kind in enumerate(stored["inputs"]["kind"].tolist()) if kind in used}
    given = stored["site"]["weather"]
    return np.array([columns.get(kind, -1) if given >> kind & 1 else -1 for kind in range(WEATHER_KINDS)], np.int32)


def pending_starts(hours: Int32s, stride: int) -> Int32s:
    """A lead needs a row for each practice forecast that can begin while one waits, on a day of 23 hours too."""
    apart = (hours - hours[:, None]) % 24  # [from, to]
    waits = np.arange(layout.LEADS)[:, None, None]
    depths = ((waits - apart + 24) // 24).sum(axis=2).max(axis=1)
    return np.append(0, (-(-depths // stride)).cumsum()).astype(np.int32)


def measure(stored: dict[str, Any]) -> Model:
    """Build the model from a bundle's checked arrays."""
    site, shape, banks, kinds = stored["site"], stored["shape"], stored["banks"], stored["inputs"]["kind"]
    per_day, per_hour, mixes = DAY // site["step"], HOUR // site["step"], site["mixes"]
    causes, fitted = cause_count(site["weather"]), banks["inputs"] == Inputs.SIGNALS
    places = place_banks(banks, causes, int(per_day))
    starts = pending_starts(stored["practice_hours"], shape["practice_stride"])
    origins, mixer_width = len(stored["practice_hours"]), len(banks) + layout.MIXER_EXTRAS
    known_width = sum(layout.AMOUNT_INPUTS * (kinds == Kind.AMOUNT) + layout.ANGLE_INPUTS * (kinds == Kind.ANGLE))
    copied_days = shape["past_days"] if fitted.any() else layout.WINDOW_DAYS
    window_days = shape["horizon_hours"] // 24 + 1
    widths = (*(places["width"] + banks["premises"]), mixer_width, layout.SHAPING_INPUTS, known_width)
    sizes = {
        "zone_count": len(stored["zone_times"]),
        "calendar_days": len(stored["calendar"]),
        "term_count": sum(map(term_count, banks)),
        "constant_count": layout.SPECIALITY_WEIGHTS + sum(map(constant_count, banks)),
        "section_count": len(stored["sections"]),
        "event_count": 0,
        "mixes": mixes,
        "per_day": per_day,
        "per_hour": per_hour,
        "horizon": shape["horizon_hours"] * per_hour,
        "detailed": shape["horizon_hours"] * per_hour,
        "ring": (shape["days_behind"] + shape["days_ahead"]) * per_day,
        "input_count": len(kinds),
        "known_count": sum(kinds >= WEATHER_KINDS),
        "known_width": known_width,
        "known_rule": rule_size(known_width),
        "rows": max(layout.FIRST_RESIDUAL, places["row"].max() + 1),
        "columns": (shape["past_days"] + 1) * per_day,
        "window_start": (shape["past_days"] - copied_days) * per_day,
        "window_days": window_days,
        "window_columns": (copied_days + 1 + window_days) * per_day,
        "similar_days": shape["past_days"] - 1,
        "causes": causes,
        "usual_causes": layout.USUAL_INPUTS + len(kinds),
        "usual_width": layout.USUAL_INPUTS + len(kinds) + causes,
        "bank_count": len(banks),
        "bank_reals": places["size"].sum(),
        "widest": max(widths),
        "most_rules": (banks["rules"] * fitted).max(),
        "scratch": (shape["past_days"] - 1) * layout.STRETCH,  # which is more than any other use takes
        "event_names": shape["event_names"],
        "origins": origins,
        "practices": 2 * origins + 1,
        "groups": stored["lead_groups"][-1] + 1,
        "bands": stored["lead_bands"][-1] + 1,
        "mixer_width": mixer_width,
        "mixer_rule": mixes * rule_size(mixer_width),
        "own_mixer_rule": mixes * (mixer_width if shape["fixed_mixer"] else rule_size(mixer_width)),
        "nowcast_rule": mixes * rule_size(layout.NOWCAST_INPUTS),
        "spread_rule": rule_size(layout.SPREAD_INPUTS),
        "shaping_rule": rule_size(layout.SHAPING_INPUTS),
        "pending_width": layout.MIXER_COLUMNS + mixer_width,
        "pending_reals": starts[-1] * (layout.MIXER_COLUMNS + mixer_width),
        "cycle_lags": mixes * (layout.CYCLE_HOURS * per_hour + 2),
        "far_days": window_days * (shape["horizon_hours"] > layout.PRACTICE_HORIZON_HOURS),
    }
    derived: dict[str, Any] = {name: int(size) for name, size in sizes.items()}
    derived |= {"places": places, "weather_columns": weather_columns(stored), "pending_starts": starts}
    return Model(**stored, **derived, events=np.empty(0, layout.EVENT))


def shape_of(model: Model, section: Section) -> tuple[int, ...]:
    shape = tuple(size if isinstance(size, int) else getattr(model, size) for size in section.dimensions)
    return (0, *shape[1:]) if section.needs and not getattr(model, section.needs) else shape


def count_of(model: Model, section: Section) -> int:
    """Count the section's numbers, each an int64 or a real."""
    return prod(shape_of(model, section)) * len(np.dtype(section.kind).names or [None])


def is_optional(model: Model, section: Section) -> bool:
    return section.optional or count_of(model, section) == 0


def sections_for(model: Model, left_out: tuple[str, ...] = ()) -> Structs:
    """Build the table of a state's sections, without those that are left out."""
    listed = enumerate(STATE_SECTIONS.items())
    return np.array(
        [(code, count_of(model, of)) for code, (name, of) in listed if name not in left_out], layout.SECTION
    )


def state_size(model: Model) -> int:
    """Return the state's size in bytes."""
    return REAL.itemsize * int(model.sections["count"].sum())


def work_size(model: Model) -> int:
    """Return the work space's size in reals."""
    return sum(count_of(model, section) for section in WORK_SECTIONS.values())


def device_work_size(model: Model) -> int:
    """Return the size in reals on a device, where the quantiles and scenarios reuse the space of the banks' walk."""
    model, sections = model._replace(detailed=0), list(WORK_SECTIONS.values())
    before_walk = sum(count_of(model, section) for section in sections[: Work._fields.index("consensus")])
    return max(work_size(model), before_walk + LEVEL_COUNT * model.horizon + layout.SCENARIO_ROWS * layout.SCENARIOS)


def state_in(model: Model, buffer: Buffer) -> State:
    """Name the sections of a state buffer, without copying it. One that the bundle leaves out is empty."""
    codes, counts = model.sections["code"].tolist(), model.sections["count"]
    starts = dict(zip(codes, (counts.cumsum() - counts).tolist(), strict=True))
    return State(*(view_of(model, of, buffer, starts.get(code)) for code, of in enumerate(STATE_SECTIONS.values())))


def work_in(model: Model, buffer: Buffer) -> Work:
    starts = np.cumsum([0, *(count_of(model, section) for section in WORK_SECTIONS.values())]).tolist()
    return Work(*(view_of(model, of, buffer, at) for of, at in zip(WORK_SECTIONS.values(), starts, strict=False)))


def view_of(model: Model, section: Section, buffer: Buffer, start: int | None) -> Any:
    shape = shape_of(model, section)
    if start is None:
        start, shape = 0, (0, *shape[1:])
    view = np.frombuffer(buffer, section.kind, prod(shape), REAL.itemsize * start)
    return view.reshape(shape) if shape else view[0]
