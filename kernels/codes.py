"""Bundles and both engines share these numbers. A code is only ever added, never changed.

Like every constant in this folder, they reach the C engine through its generated headers.
"""

from enum import IntEnum

BUNDLE_MAGIC = b"\x89FCB"
STATE_MAGIC = b"\x89FCS"
FORMAT_VERSION = 3

HOUR = 3600
DAY = 24 * HOUR

# A loader enforces these limits.
ALIGNMENT = 8
MOST_ARRAYS = 64
MOST_BYTES = 64 * 2**20
SHORTEST_STEP = 300
MOST_BANKS = 16
MOST_RULES = 256
MOST_REGRESSORS = 16
MOST_PREMISES = 12
MOST_PRACTICE_HOURS = 24
MOST_KNOWN = 8  # inputs beside the weather
MOST_SECTION = 2**22  # numbers in one section of the state
LEAST_PAST_DAYS = 15  # the engine looks two weeks back, from the day before
MOST_PAST_DAYS = 29
BRIEF_HOURS = 2  # how far ahead a forecast follows a step that is not believed yet
STALE_HOURS = 2  # without a good reading, after which a forecast says that it lacks readings
LAPSE_DAYS = 16  # without a good reading, after which the history is given up; the ring of inputs is no longer
MOST_EVENTS = 10_000
NO_CHANGE = 1e-9  # an event states this for load that is taken from another site, whose size the engine must learn
EVENT_KEYS = 2**24  # an event's name is hashed to one of this many keys; a float32 holds each exactly
LARGEST_SHARE = 1e6  # an event's largest change, as a share of the load
LARGEST_OFFSET = 16 * HOUR
LAST_TIME = 2**35  # seconds; in the year 3058

LEVELS = (0.05, 0.1, 0.3, 0.5, 0.7, 0.9, 0.95)
LEVEL_COUNT = len(LEVELS)
KNOT_LEVELS = (0.001, 0.01, *LEVELS, 0.99, 0.999)  # a slot's distribution is given at these
KNOTS = len(KNOT_LEVELS)
FIRST_LEVEL = KNOT_LEVELS.index(LEVELS[0])
MEDIAN = KNOT_LEVELS.index(0.5)
FIRST_MULTIPLES = (-2.2, -1.6, -0.6, 0.0, 0.6, 1.6, 2.2)  # each level in mean absolute errors, until more is known
FIRST_TAIL = 0.3  # the first guess at a tail's length, as a share of the 90% band
FIRST_CORRELATIONS = (0.85, 0.6, 0.3)  # the first guess, for errors one slot, two hours and eight hours apart
TAIL_LENGTHS = (1.61, 3.91)  # an exponential tail's reach from 95% to 99% and 99.9%: log 5 and log 50

# A ridge is the weight of the belief that a coefficient is zero, against 1 for an hour's reading.
MIXER_RIDGE = 4.0
SHARED_MIXER_RIDGE = 120.0
NOWCAST_RIDGE = 0.5
SPREAD_RIDGE = 10.0
SHAPING_RIDGE = 11.0
KNOWN_RIDGE = 0.2

WATCH_DAYS = 365.0  # an extreme of the load is remembered for one to two of these
MOST_CORRECTION = 1.5  # the largest share by which recent misses widen the bands

WEATHER_NAMES = ("temperature", "radiation", "wind", "humidity", "rain")
TEMPERATURE, RADIATION, WIND, HUMIDITY, RAIN, WEATHER_KINDS = range(len(WEATHER_NAMES) + 1)
NEUTRAL_WEATHER = (15.0, 0.0, 3.0, 70.0, 0.0)  # °C, W/m², m/s, %, mm/h; stands in until any is known
COLDEST_OIL, HOTTEST_OIL = -50.0, 150.0  # °C; a transformer's sensor that reads beyond these is broken
HEAT_RESERVE = 1.0  # K below the limit that a purchase aims at, since the scenarios take the air's forecast as true

# A day of the calendar is one byte: two flags, and the number of its holiday (0 for none).
WEEKEND, YEAR_END, HOLIDAY = 0x80, 0x40, 0x3F

LARGEST_LOAD = 1e15  # its square still fits a float32
NEVER = -(2**40)  # the slot number of what has not happened


class Kind(IntEnum):
    """The kind tells what an input that is known ahead holds. The lower codes are those of the weather."""

    AMOUNT = WEATHER_KINDS  # a price or a plan
    ANGLE = WEATHER_KINDS + 1  # in degrees


class Inputs(IntEnum):
    """A bank's rules regress on one of these sets of inputs."""

    CAUSES = 0  # calendar and weather, against their usual values at this time of day
    RESIDUALS = 1  # what the parent bank missed on earlier days
    PARTS = 2  # the parts of the parent's forecast, to learn how far each holds of late
    SIGNALS = 3  # those that its terms pick; this makes it a fitted bank


class Membership(IntEnum):
    """A bank's rules share a slot in one of these ways."""

    HOURS = 0  # each rule owns an equal stretch of the local day
    HOUR_TRIANGLES = 1  # triangles round the clock, so that two neighbours share each slot
    LABELS = 2  # products of Gaussian labels, each with an interval for its mean; fitted banks only
    CLUSTERS = 3  # inverse distance from Gustafson-Kessel clusters; fitted banks only


class Update(IntEnum):
    """A bank learns in one of these ways."""

    FROZEN = 0
    RLS = 1
    EVOLVING = 2  # RLS weighted by Černe's combined membership, and the clusters move; daily banks only
    EMOTIONAL = 3  # Rashidi's gradient descent on a critic's signal; fitted banks of slots only
    FIXED = 4  # frozen, and stored without what learning needs; not for fitted banks


class Output(IntEnum):
    """A bank forecasts one of these. All but the first are daily, and learn once the day is complete."""

    SLOT = 0
    DAY_MEAN = 1
    DAY_SPREAD = 2  # the standard deviation of the day's slots
    DAY_SHAPE = 3  # each slot's distance from the day's mean, in spreads


class Signal(IntEnum):
    """A fitted bank can look at the calendar, the weather and the load. A run of signals is named by its first."""

    ZERO = 0
    ONE = 1
    HOUR = 2  # local, of the slot's middle
    WEEKDAY = 3  # Monday is 0
    SEASON = 4  # 1 at the December solstice, -1 at June's
    DAY_OFF = 5
    DAY_GROUP = 6  # 0 for a working day after a day off, 1 for another, 2 for a day off
    SPECIALITY = 7  # 1 on a day off, and a share of that next to one
    SPECIALITY_CHANGE = 8  # since yesterday
    # Each of the next five is a run, in the order of WEATHER_NAMES.
    WEATHER = 9
    UNUSUAL_WEATHER = 14  # less what is usual at this time of day
    DAY_WEATHER = 19  # the day's mean
    YESTERDAY_WEATHER = 24
    WEATHER_CHANGE = 29  # the change of the day's mean since yesterday
    DAY_MEAN = 34  # a run: the mean load 1 to MEAN_LAGS days ago
    YESTERDAY_SPREAD = 41
    EARLIER_LOAD = 42  # a run, by EARLIER_HOURS
    PROFILE = 47  # this time of day on recent days of the same kind
    PROFILE_MEAN = 48
    PROFILE_SPREAD = 49
    FORECAST_MEAN = 50  # as an earlier bank has forecast it
    FORECAST_SPREAD = 51


SIGNALS = max(Signal) + 1
MEAN_LAGS = 7
EARLIER_HOURS = (24, 25, 26, 48, 168)
EARLIER_LOADS = len(EARLIER_HOURS)

# The trainers share these with the kernels, so that a bank is fitted to what it will see.
YEAR_SECONDS = 31_556_952
SOLSTICE = -10 * DAY  # the December solstice, counted from New Year
USUAL_WEATHER_RATE = 0.3  # per day
RAIN_CAP = 10.0 / 24.0  # mm/h
PROFILE_DAYS = 14
PROFILE_DECAY = 0.85  # per day
OTHER_KIND = 0.001  # the weight of a working day in the profile of a day off, and the reverse
PEAK_SPREADS = 1.5  # a day's peak lies about this far above its mean
SHRINKAGE = 0.1  # pulls a cluster's covariance towards a sphere; a premise with few values would make it singular
LEAST_VARIANCE = 0.001
ON_CENTRE = 1e-12  # a squared distance
LEAST_CLUSTER_ERROR = 0.01  # in the target's scale


class Part(IntEnum):
    """A bank's forecast is the sum of these parts, one for each group of inputs."""

    PROFILE = 0
    CALENDAR = 1
    WEATHER = 2
    RECENT_LOAD = 3


PARTS = len(Part)


class Condition(IntEnum):
    """The guard gives each reading one of these. The engine learns only from OK."""

    OK = 0
    MISSING = 1
    SPIKE = 2
    FLAT = 3
    OUTAGE = 4


class Fallback(IntEnum):
    """The fallback tells what a forecast had to do without."""

    NONE = 0
    NO_WEATHER = 1
    NO_READINGS = 2
    PROFILE = 3
