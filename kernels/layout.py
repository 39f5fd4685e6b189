"""The engine's data are the model (constant), the state (one buffer) and the work space (scratch).

These tables are the only statement of the layout. `sizes.py` lays buffers out by them, and the C engine's structs are
generated from them. Loads are in the site's unit. Whatever a rule sees or gives is in multiples of `level.scale`.
"""

import math
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from feedercast.kernels.codes import HOLIDAY, KNOTS, LEVEL_COUNT, MOST_BANKS, PARTS, SIGNALS, WEATHER_KINDS

Reals: TypeAlias = NDArray[np.float64]
# An array of two dimensions is typed by its width. C is told the width of a Table with each call.
Table: TypeAlias = Annotated[Reals, None]
KnotTable: TypeAlias = Annotated[Reals, KNOTS]
Long: TypeAlias = int  # has 64 bits in C, as slots, days and seconds need; a plain int has 32 there
Integers: TypeAlias = NDArray[np.int64]
Int32s: TypeAlias = NDArray[np.int32]
Constants: TypeAlias = NDArray[np.float32]
Structs: TypeAlias = NDArray[np.void]
Struct: TypeAlias = Any  # one element of a structured array; numba reads its fields as attributes

REAL = np.dtype("<f8")  # float32 in a compact export
ENGINE_BYTES = 2048  # the room for the C engine's own struct in its work buffer

SITE = np.dtype(
    [
        ("step", "<i4"),  # seconds
        ("phase", "<i4"),  # slot n starts at n * step + phase
        ("weather", "<i4"),  # bit i is set if WEATHER_NAMES[i] is an input
        ("first_day", "<i4"),  # the calendar's first day, in days since 1970
        ("mixes", "<i4"),  # 1: the mixer weighs all banks and shifts are followed; 0: the last bank forecasts
        ("latitude", "<f4"),  # degrees; NaN if unknown
        ("longitude", "<f4"),
        ("profile_error", "<f4"),  # the weekly profile's mean absolute error
    ]
)
SHAPE = np.dtype(
    [
        ("horizon_hours", "<i4"),
        ("past_days", "<i4"),  # whole local days of history before today
        ("days_behind", "<i4"),  # days for which the inputs of past slots are kept
        ("days_ahead", "<i4"),  # days for which inputs can be given
        ("fixed_mixer", "<i4"),  # 1: only the mixer's shared rules go on learning
        ("practice_stride", "<i4"),  # n: only every nth practice forecast is made, so that fewer wait at once
        ("event_names", "<i4"),  # how many events' effects are remembered
    ]
)
INPUT = np.dtype(
    [
        ("kind", "<i4"),
        # An amount is seen as (value - centre) / scale, held from `lowest` to `highest`. The other kinds have 0 here.
        ("centre", "<f4"),
        ("scale", "<f4"),
        ("lowest", "<f4"),
        ("highest", "<f4"),
        ("low", "<f4"),  # how far below the centre its low values lie, in its scale
        ("bend", "<f4"),  # where its response may bend above the centre
    ]
)
EVENT = np.dtype(
    [
        ("start", "<i8"),  # Unix seconds
        ("end", "<i8"),
        ("name", "<u4"),  # the name's checksum, from 1 to EVENT_KEYS; 0 for load taken from a neighbour
        ("add", "<f4"),  # the change expected of a first time, in the load's unit
        ("share", "<f4"),  # and as a share of the load
        ("zero", "<i4"),
    ]
)
SECTION = np.dtype([("code", "<i4"), ("count", "<i4")])  # its place in State, and how many numbers it holds
BANK = np.dtype(
    [
        ("inputs", "<i4"),
        ("membership", "<i4"),
        ("update", "<i4"),
        ("rules", "<i4"),
        ("parent", "<i4"),  # the earlier bank whose forecast this one corrects; -1 for the usual load
        ("memory_days", "<f4"),
        ("ridge", "<f4"),
        # The rest is 0 unless the bank is a fitted one that has a use for it.
        ("output", "<i4"),
        ("regressors", "<i4"),
        ("premises", "<i4"),
        ("holidays", "<i4"),  # rows in its table of holidays
        ("fuzziness", "<f4"),  # the clusters' eta
        ("cluster_days", "<f4"),  # the clusters' memory
        ("tolerance", "<f4"),  # the combined membership's gamma_sigma
        ("rate", "<f4"),  # the rate of emotional learning, per hour
        ("stress", "<f4"),  # the extra weight that its critic gives to the peak
    ]
)
# A fitted bank sees (signal - centre) / scale, and forecasts signal + centre + scale × its rules' blend.
TERM = np.dtype([("signal", "<i4"), ("centre", "<f4"), ("scale", "<f4")])
# The constants are the three weights of the date's speciality, then the labels of each rule of each bank.
SPECIALITY_WEIGHTS = 3
LABEL_SIZE = 3
# A place tells where a bank's data lie. It follows from the banks' table.
PLACE = np.dtype(
    [
        ("width", "<i4"),  # its number of regressors
        ("start", "<i4"),  # its first index in `State.banks`
        ("size", "<i4"),
        ("stride", "<i4"),  # from one rule to the next
        ("row", "<i4"),  # the row of its residuals in the history; -1 for none
        ("outputs", "<i4"),  # per rule
        ("clusters", "<i4"),  # where they start in `State.banks`
        ("holidays", "<i4"),
        ("terms", "<i4"),  # the index of its first term
        ("labels", "<i4"),  # the index of its first constant
    ]
)

CLOCK = np.dtype(
    [
        ("next", "<i8"),  # the first slot not yet observed
        ("day", "<i8"),  # the local day that the history calls today
        ("good_until", "<i8"),  # the slot after the last good reading
        ("readings", "<i8"),  # good ones behind the scale: at most a year's, and fewer after a shift
        ("condition", "<i8"),
        ("doubts", "<i8"),  # readings doubted in a row
        ("flat_since", "<i8"),
        ("shift_since", "<i8"),
        ("step_since", "<i8"),  # NEVER while no step is open
    ]
)
LEVEL = np.dtype(
    [
        ("scale", REAL),  # the mean distance of the load from its usual value
        ("magnitude", REAL),  # the mean size of the load
        ("last_load", REAL),
        ("per_shape", REAL),  # on the first day, the last load divided by a neighbour's usual day
        ("last_change", REAL),  # since the reading before it
        ("residual_last", REAL),  # the banks' consensus missed the last reading by this
        ("residual_before", REAL),  # and the one before it by this
        ("residual_hours", REAL),  # the mean residual of the last hours
        ("usual_leap", REAL),  # the mean change of the residual over two slots, in usual errors
        ("error_hours", REAL),  # the mean absolute residual of the last hours, days and month
        ("error_days", REAL),
        ("error_month", REAL),
        ("weather_effect", REAL),  # the mean size of the weather's part
        ("band_correction", REAL),  # the share by which the bands are widened, or narrowed, after their recent misses
        ("plan_error", REAL),  # the share of the known inputs' effect that adds to the spread
        ("flat_low", REAL),  # the range of the readings since flat_since
        ("flat_high", REAL),
        ("expected_low", REAL),  # the range of their forecasts
        ("expected_high", REAL),
        ("holiday_evidence", REAL),  # Page's sum, against the belief that the site rests (or works) today
        ("shift_evidence", REAL),
        ("scale_before_shift", REAL),  # as it was at shift_since
    ]
)
# An open step is a line:  load after it = load + add + share load
OPEN_STEP = np.dtype(
    [
        ("add", REAL),
        ("share", REAL),
        ("readings", REAL),  # since it opened
        ("is_believed", REAL),  # 1 if it is forecast to go on
        ("residual", REAL),  # the residual just before it, in the load's unit
        ("fitted_hours", REAL),  # hours of readings since its last leap; the fields below cover those
        ("weight", REAL),
        ("expected", REAL),  # the mean load that was expected without it
        ("change", REAL),  # the readings' mean distance from that
        ("variance", REAL),  # sums of squares and products, of the expected load and the change
        ("covariance", REAL),
        ("change_variance", REAL),
    ]
)
LISTED_STEP = np.dtype(
    [
        ("since", REAL),  # its first slot; 0 in an empty row
        ("until", REAL),  # the slot in which the load came back; 0 if it has not
        ("has_lasted", REAL),  # 1 if the past has been restated
        ("change", REAL),
        ("add", REAL),  # its line, as far as the forecast follows it
        ("share", REAL),
    ]
)
LISTED_STEPS = 8
SNOW = np.dtype(
    [
        ("loss", REAL),  # the share of the solar yield that does not come
        ("days", REAL),  # on which it has not
        ("expected", REAL),  # today's sums: of the yield, of what the banks missed, and of their usual error
        ("missed", REAL),
        ("errors", REAL),
    ]
)
# A side is one end of the load's range. The lower side describes the negated load.
SIDE = np.dtype(
    [
        ("highest", REAL),  # the highest reading of the current year of watching
        ("highest_before", REAL),  # that of the year before
        ("watched_days", REAL),
        ("hours_at_top", REAL),  # with the load at the highest
        ("surveyed", REAL),  # 1 once the next four have been taken from the history
        ("recent_high", REAL),  # the highest recent base load
        ("usual_peak", REAL),  # the median daily peak
        ("high_peak", REAL),
        ("top_peak", REAL),
        ("tail_met", REAL),  # the mean load beyond the outer quantile
        ("tail_due", REAL),  # and what was forecast, for a tail of length 1
        ("peak_met", REAL),  # the same beyond the high peak, for a headroom of 1
        ("peak_due", REAL),
        ("expected_peak", REAL),  # today's peak as forecast
        ("is_expected", REAL),  # 1 if the practice has noted one
        ("peak_bias", REAL),  # how far the real peaks lie above the scenarios', in their standard deviations
        ("record", REAL),  # the top peak, which fades over months
        ("hours_in_vain", REAL),  # that were forecast beyond the record, and did not come
        ("push_in_vain", REAL),  # the furthest that a plan was to take the load past zero and did not; it fades
    ]
)

# A transformer and its temperatures lie outside the model and the state. feedercast.h has both structs too.
TRANSFORMER = np.dtype(
    [
        ("rating", REAL),  # in the load's unit
        ("top_oil_rise", REAL),  # K above the air, at the rating
        ("hot_spot_gradient", REAL),  # K above the top oil
        ("loss_ratio", REAL),  # R: the load loss over the no-load loss
        ("oil_exponent", REAL),  # x
        ("winding_exponent", REAL),  # y
        ("k21", REAL),
        ("oil_minutes", REAL),  # the time constants of the three lags
        ("winding_minutes", REAL),
        ("flow_minutes", REAL),
        ("enclosure", REAL),  # K that an enclosure adds to the air
        ("hot_day", REAL),  # °C
        ("upgraded_paper", REAL),  # 1, or 0 for kraft paper
        ("hot_spot_limit", REAL),
        ("top_oil_limit", REAL),
        ("current_limit", REAL),  # as a multiple of the rating
    ]
)
HEAT = np.dtype(
    [
        ("hot_spot", REAL),
        ("top_oil", REAL),
        ("aged_hours", REAL),
        ("winding", REAL),
        ("flow", REAL),
        ("last_factor", REAL),  # the last reading, as a multiple of the rating
        ("offset", REAL),  # K by which the measured oil has run hotter than the model
        ("hot_day_offset", REAL),  # K more of that while the air is unknown, which is the error of the hot day
        ("sensor", REAL),  # the oil's last reading
        ("sensor_hours", REAL),  # since that changed
        ("has_started", REAL),
    ]
)

# Rows of the history: the base load, where the forecast stands in for what is not believed; and the meter's reading.
# Each bank that another takes residuals from adds one.
LOAD, MEASURED, FIRST_RESIDUAL = range(3)
# Columns of the usual day. The usual inputs follow, and from `Model.usual_causes` on the usual causes.
USUAL_DAYS, USUAL_LOAD, USUAL_ERROR, USUAL_INPUTS = range(4)
# The weather, smoothed as buildings and turbines feel it.
TEMPERATURE_HOURS, TEMPERATURE_DAY, RADIATION_HOURS, WIND_HOURS, SMOOTHED = range(5)

CALENDAR_CAUSES = 10
WEATHER_CAUSES = (15, 3, 3, 3, 0)  # the number of causes for each of WEATHER_NAMES
MIXER_EXTRAS = 7  # inputs of the mixer beyond one for each bank

RESIDUAL_INPUTS = 8
PART_INPUTS = 5
NOWCAST_INPUTS = 5
HOUR_START = 5  # values that the nowcast keeps from the start of the hour
SPREAD_INPUTS = 6
SHAPING_INPUTS = 11
SHAPING_BANDS = 2  # the first hours, and the rest
LANES = 8  # LEVEL_COUNT, rounded up to whole vectors
AMOUNT_INPUTS = 11
ANGLE_INPUTS = 6
# Each known input has the size of its effect in the load's unit, and the sums that test it.
EFFECT_SIZE, AGREEMENT, SQUARED_EFFECT, CHANCE_VARIANCE, RECENT_CHANCE, KNOWN_MERITS = range(6)
MOST_SIMILAR_DAYS = 28
SIMILAR_MARKS = 5  # the similar days' median, and two marks either side
STRETCH = 32  # slots that are worked on side by side
WINDOW_DAYS = 2  # days before today that a forecast copies; it reads the older ones in place
CYCLE_HOURS = 8  # the longest period that is looked for
PERSISTENCES = 4  # lags at which the residuals' autocovariance is kept
PEAK_BIASES = PERSISTENCES - 1  # A forecast's correlations are followed by its peak's bias, for import and export.
MOST_EVENT_NAMES = 16
EVENT_REALS = 62  # for each name
NOT_KEPT = -2e6  # in the place of a name's stated share, which no event can have
EVENT_LAYERS = 3  # events that a forecast's split tells apart in one slot
FAR_SAMPLES = 6  # slots a day that a practice forecast keeps beyond its horizon
SCENARIOS = 256
PEAKS, PEAK_SLOTS, SUMS, ERRORS, SLOT_LOADS, SCENARIO_ROWS = range(6)  # the rows of their table
ScenarioTable: TypeAlias = Annotated[Reals, SCENARIOS]
EDGES = 9  # numbers that shape one end of a distribution

# A practice forecast keeps a pending row for its first slot, and one for each hour of lead.
PRACTICE_HORIZON_HOURS = 49
LEADS = 1 + PRACTICE_HORIZON_HOURS
# Columns of a slot's row. The last is followed by the similar days' marks, the spread's inputs and the mixer's.
CONSENSUS, FORECAST, SPREAD, WIDENING, MARK_COLUMNS = range(5)
SPREAD_COLUMNS = MARK_COLUMNS + SIMILAR_MARKS
MIXER_COLUMNS = SPREAD_COLUMNS + SPREAD_INPUTS


@dataclass(frozen=True)
class Stored:
    """The bundle holds this array under the field's name. With `single`, the field is its only element."""

    kind: Any
    single: bool = False


@dataclass(frozen=True)
class Derived:
    """This short array follows from the stored ones."""

    kind: Any
    most: int


@dataclass(frozen=True)
class Given:
    """The engine's caller holds this array."""

    kind: Any


@dataclass(frozen=True)
class Section:
    """A section is part of a buffer. Each dimension is a number or a size in Model; with none it is a struct."""

    dimensions: tuple[int | str, ...]
    kind: Any = REAL
    blank: float = 0.0  # what it holds at first; only a section that starts as NaN may ever hold NaN
    optional: bool = False  # a bundle may leave it out, and do without what it serves
    needs: str | None = None  # a size in Model; where that is 0, the section is empty

    @property
    def may_miss(self) -> bool:
        return math.isnan(self.blank)

    @property
    def integers(self) -> bool:
        kind = np.dtype(self.kind)
        return bool((kind[0] if kind.names else kind).kind == "i")


class Model(NamedTuple):
    site: Annotated[Struct, Stored(SITE, single=True)]
    shape: Annotated[Struct, Stored(SHAPE, single=True)]
    inputs: Annotated[Structs, Stored(INPUT)]
    sections: Annotated[Structs, Stored(SECTION)]
    zone_times: Annotated[Integers, Stored("<i8")]  # when each UTC offset starts
    zone_offsets: Annotated[Int32s, Stored("<i4")]  # seconds
    calendar: Annotated[NDArray[np.uint8], Stored("u1")]
    banks: Annotated[Structs, Stored(BANK)]
    terms: Annotated[Structs, Stored(TERM)]
    constants: Annotated[Constants, Stored("<f4")]
    practice_hours: Annotated[Int32s, Stored("<i4")]  # local
    lead_groups: Annotated[Int32s, Stored("<i4")]  # [LEADS] which of an origin's mixer rules serves a lead
    lead_bands: Annotated[Int32s, Stored("<i4")]  # [LEADS] which spread rule and quantile trackers do
    profile: Annotated[Constants, Stored("<f4")]  # [7 * per_day] from Monday
    places: Annotated[Structs, Derived(PLACE, MOST_BANKS)]
    weather_columns: Annotated[Int32s, Derived("<i4", WEATHER_KINDS)]  # among the inputs; -1 for a kind not used
    pending_starts: Annotated[Int32s, Derived("<i4", LEADS + 1)]  # the first of each lead's pending rows
    events: Annotated[Structs, Given(EVENT)]  # in the order of their starts

    # The sizes that follow from all that.
    zone_count: int
    calendar_days: int
    term_count: int
    constant_count: int
    section_count: int
    event_count: int
    mixes: int
    per_day: int  # slots
    per_hour: int
    horizon: int
    detailed: int  # slots of a forecast that are split by cause: the horizon, or 0 on a device
    ring: int  # slots whose inputs are kept
    input_count: int
    known_count: int  # the last inputs, which are not weather
    known_width: int
    known_rule: int  # reals in a rule
    rows: int  # rows of the history
    columns: int
    window_start: int  # the first column that a forecast copies
    window_days: int  # days after today that its copy has room for
    window_columns: int
    similar_days: int
    causes: int
    usual_causes: int  # their first column in the usual day
    usual_width: int
    bank_count: int
    bank_reals: int
    widest: int  # the most inputs of any rule
    most_rules: int
    scratch: int
    event_names: int
    origins: int  # practice hours
    practices: int  # practice forecasts that can be open at once
    groups: int
    bands: int
    mixer_width: int
    mixer_rule: int  # 0 if the site does not mix
    own_mixer_rule: int
    nowcast_rule: int
    spread_rule: int
    shaping_rule: int
    pending_width: int
    pending_reals: int
    cycle_lags: int  # 0 if the site does not mix
    far_days: int  # days that the horizon touches; 0 if the practice covers it


class State(NamedTuple):
    """The state holds all that is learned. A section's code is its place here, and those of integers go first."""

    clock: Annotated[Struct, Section((), CLOCK)]
    practice_origins: Annotated[Integers, Section(("practices",), "<i8")]
    level: Annotated[Struct, Section((), LEVEL)]
    history: Annotated[Reals, Section(("rows", "columns"), blank=math.nan)]  # by local time
    smoothed: Annotated[Reals, Section((SMOOTHED,))]
    inputs: Annotated[Reals, Section(("ring", "input_count"), blank=math.nan)]  # a ring by slot number
    usual: Annotated[Reals, Section(("per_day", "usual_width"), blank=math.nan)]
    banks: Annotated[Reals, Section(("bank_reals",))]  # each bank's stretch is given by its place
    mixer: Annotated[Reals, Section(("origins", "groups", "own_mixer_rule"))]
    shared_mixer: Annotated[Reals, Section(("bands", "mixer_rule"))]
    nowcast: Annotated[Reals, Section((24, "nowcast_rule"))]
    hour_start: Annotated[Reals, Section((HOUR_START,))]
    spread: Annotated[Reals, Section(("bands", "spread_rule"))]
    multiples: Annotated[Reals, Section(("bands", LEVEL_COUNT))]  # each quantile's distance, in spreads
    pending: Annotated[Reals, Section(("pending_reals",))]  # rows of practice forecasts that wait for their readings
    sides: Annotated[Structs, Section((2,), SIDE, optional=True)]  # import, export
    residuals: Annotated[Reals, Section(("per_day",), optional=True)]  # the last 24 hours, by slot number
    persistence: Annotated[Reals, Section((PERSISTENCES,), optional=True)]
    cycle: Annotated[Reals, Section(("cycle_lags",), optional=True)]
    likeness: Annotated[Reals, Section((7, "similar_days"), blank=1.0, optional=True, needs="mixes")]
    shaping: Annotated[Reals, Section((SHAPING_BANDS, SHAPING_INPUTS, LANES), optional=True, needs="mixes")]
    shaping_gains: Annotated[Reals, Section((SHAPING_BANDS, "shaping_rule"), optional=True, needs="mixes")]
    timetable: Annotated[Reals, Section((8, "per_day"), optional=True, needs="mixes")]  # each weekday, and the error
    holidays: Annotated[Reals, Section((HOLIDAY + 1,), optional=True, needs="mixes")]  # each one's depth
    event_effects: Annotated[Reals, Section(("event_names", EVENT_REALS), optional=True)]
    known: Annotated[Reals, Section(("known_rule",), needs="known_count")]
    known_usual: Annotated[Reals, Section(("per_day", "known_width"), needs="known_count")]
    known_last: Annotated[Reals, Section((2, "known_width"), needs="known_count")]
    known_merits: Annotated[Reals, Section(("known_count", KNOWN_MERITS))]
    far: Annotated[Reals, Section(("far_days", "far_days", FAR_SAMPLES, 2), blank=math.nan)]
    far_widening: Annotated[Reals, Section(("far_days",), blank=1.0)]
    curtailment: Annotated[Reals, Section(("known_count", 2))]
    snow: Annotated[Struct, Section((), SNOW)]
    step: Annotated[Struct, Section((), OPEN_STEP)]
    steps: Annotated[Structs, Section((LISTED_STEPS,), LISTED_STEP)]  # the latest first


class Work(NamedTuple):
    # A forecast, slot by slot.
    load: Annotated[Reals, Section(("horizon",))]  # until a slot is finished, the solar yield that it loses
    knots: Annotated[Reals, Section(("horizon", KNOTS))]
    unknown_weather: Annotated[Reals, Section(("horizon",))]  # the share of the weather that had to be filled in
    unknown_inputs: Annotated[Reals, Section(("horizon",))]  # a bit for each known input that had to be
    correlations: Annotated[Reals, Section((PEAK_BIASES + 2,))]  # between its errors: see distribution.py
    # Its split by cause.
    bank_parts: Annotated[Reals, Section(("detailed", "bank_count", PARTS))]
    weights: Annotated[Reals, Section(("detailed", "bank_count"))]
    block_parts: Annotated[Reals, Section(("detailed",))]
    known_parts: Annotated[Reals, Section(("detailed", "known_count"))]
    event_parts: Annotated[Reals, Section(("detailed", EVENT_LAYERS, 2))]  # the event's name, and its effect
    # The banks' walk through those slots. After a forecast, a device reuses all from here on: see `device_work_size`.
    consensus: Annotated[Reals, Section(("horizon",))]
    walked: Annotated[Reals, Section(("bank_count", "horizon"))]  # each bank's output
    weather_parts: Annotated[Reals, Section(("horizon",))]
    history: Annotated[Reals, Section(("rows", "window_columns"))]
    smoothed: Annotated[Reals, Section((SMOOTHED,))]
    distances: Annotated[Reals, Section((3, "similar_days"))]  # see similar_days.py
    similar: Annotated[Reals, Section((SIMILAR_MARKS + 2, STRETCH))]
    edges: Annotated[Reals, Section((2, EDGES))]
    # The slot that is being worked on.
    sky: Annotated[Reals, Section((4,))]  # see causes.py
    weather: Annotated[Reals, Section((WEATHER_KINDS,))]
    anomalies: Annotated[Reals, Section((WEATHER_KINDS,))]
    causes: Annotated[Reals, Section(("causes",))]
    unusual: Annotated[Reals, Section(("causes",))]
    known: Annotated[Reals, Section((2, "known_width"))]
    inputs: Annotated[Reals, Section(("bank_count", "widest"))]
    firing: Annotated[Reals, Section(("bank_count", "most_rules"))]
    parts: Annotated[Reals, Section(("bank_count", PARTS))]
    outputs: Annotated[Reals, Section(("bank_count",))]
    row: Annotated[Reals, Section(("pending_width",))]
    shaping: Annotated[Reals, Section((SHAPING_INPUTS + LANES + KNOTS,))]
    gain: Annotated[Reals, Section((2, "widest"))]  # for the RLS
    signals: Annotated[Reals, Section((SIGNALS,))]
    profile: Annotated[Reals, Section(("per_day",))]  # behind Signal.PROFILE
    scratch: Annotated[Reals, Section(("scratch",))]


def declared(table: type) -> dict[str, Any]:
    """Map each field of one of these tables to its Stored, Derived, Given or Section, or to None for a size."""
    return {name: getattr(hint, "__metadata__", [None])[0] for name, hint in table.__annotations__.items()}
