/* Generated from kernels/codes.py. Do not edit. */
/* Bundles and both engines share these numbers. A code is only ever added, never changed.
 *
 * Like every constant in this folder, they reach the C engine through its generated headers. */
#ifndef FC_CODES_H
#define FC_CODES_H

#include "../compiler.h"

#define BUNDLE_MAGIC "\211FCB"
#define STATE_MAGIC "\211FCS"
#define FORMAT_VERSION 3

#define HOUR 3600
#define DAY 86400

/* A loader enforces these limits. */
#define ALIGNMENT 8
#define MOST_ARRAYS 64
#define MOST_BYTES 67108864
#define SHORTEST_STEP 300
#define MOST_BANKS 16
#define MOST_RULES 256
#define MOST_REGRESSORS 16
#define MOST_PREMISES 12
#define MOST_PRACTICE_HOURS 24
#define MOST_KNOWN 8 /* inputs beside the weather */
#define MOST_SECTION 4194304 /* numbers in one section of the state */
#define LEAST_PAST_DAYS 15 /* the engine looks two weeks back, from the day before */
#define MOST_PAST_DAYS 29
#define BRIEF_HOURS 2 /* how far ahead a forecast follows a step that is not believed yet */
#define STALE_HOURS 2 /* without a good reading, after which a forecast says that it lacks readings */
#define LAPSE_DAYS 16 /* without a good reading, after which the history is given up; the ring of inputs is no longer */
#define MOST_EVENTS 10000
/* an event states this for load that is taken from another site, whose size the engine must learn */
#define NO_CHANGE R(1e-09)
#define EVENT_KEYS 16777216 /* an event's name is hashed to one of this many keys; a float32 holds each exactly */
#define LARGEST_SHARE R(1000000) /* an event's largest change, as a share of the load */
#define LARGEST_OFFSET 57600
#define LAST_TIME INT64_C(34359738368) /* seconds; in the year 3058 */

static const Real LEVELS[] = {R(0.05), R(0.1), R(0.3), R(0.5), R(0.7), R(0.9), R(0.95)};
#define LEVEL_COUNT 7
/* a slot's distribution is given at these */
static const Real KNOT_LEVELS[] = {R(0.001), R(0.01), R(0.05), R(0.1), R(0.3), R(0.5), R(0.7), R(0.9), R(0.95), R(0.99),
        R(0.999)};
#define KNOTS 11
#define FIRST_LEVEL 2
#define MEDIAN 5
/* each level in mean absolute errors, until more is known */
static const Real FIRST_MULTIPLES[] = {R(-2.2), R(-1.6), R(-0.6), R(0), R(0.6), R(1.6), R(2.2)};
#define FIRST_TAIL R(0.3) /* the first guess at a tail's length, as a share of the 90% band */
/* the first guess, for errors one slot, two hours and eight hours apart */
static const Real FIRST_CORRELATIONS[] = {R(0.85), R(0.6), R(0.3)};
/* an exponential tail's reach from 95% to 99% and 99.9%: log 5 and log 50 */
static const Real TAIL_LENGTHS[] = {R(1.61), R(3.91)};

/* A ridge is the weight of the belief that a coefficient is zero, against 1 for an hour's reading. */
#define MIXER_RIDGE R(4)
#define SHARED_MIXER_RIDGE R(120)
#define NOWCAST_RIDGE R(0.5)
#define SPREAD_RIDGE R(10)
#define SHAPING_RIDGE R(11)
#define KNOWN_RIDGE R(0.2)

#define WATCH_DAYS R(365) /* an extreme of the load is remembered for one to two of these */
#define MOST_CORRECTION R(1.5) /* the largest share by which recent misses widen the bands */
#define TEMPERATURE 0
#define RADIATION 1
#define WIND 2
#define HUMIDITY 3
#define RAIN 4
#define WEATHER_KINDS 5
/* °C, W/m², m/s, %, mm/h; stands in until any is known */
static const Real NEUTRAL_WEATHER[] = {R(15), R(0), R(3), R(70), R(0)};
/* °C; a transformer's sensor that reads beyond these is broken */
#define COLDEST_OIL R(-50)
#define HOTTEST_OIL R(150)
/* K below the limit that a purchase aims at, since the scenarios take the air's forecast as true */
#define HEAT_RESERVE R(1)

/* A day of the calendar is one byte: two flags, and the number of its holiday (0 for none). */
#define WEEKEND 128
#define YEAR_END 64
#define HOLIDAY 63

#define LARGEST_LOAD R(1e+15) /* its square still fits a float32 */
#define NEVER (-INT64_C(1099511627776)) /* the slot number of what has not happened */

/* The kind tells what an input that is known ahead holds. The lower codes are those of the weather. */
enum { KIND_AMOUNT = 5, KIND_ANGLE = 6, KIND_END = 7 };

/* A bank's rules regress on one of these sets of inputs. */
enum { INPUTS_CAUSES = 0, INPUTS_RESIDUALS = 1, INPUTS_PARTS = 2, INPUTS_SIGNALS = 3, INPUTS_END = 4 };

/* A bank's rules share a slot in one of these ways. */
enum { MEMBERSHIP_HOURS = 0, MEMBERSHIP_HOUR_TRIANGLES = 1, MEMBERSHIP_LABELS = 2, MEMBERSHIP_CLUSTERS = 3,
        MEMBERSHIP_END = 4 };

/* A bank learns in one of these ways. */
enum { UPDATE_FROZEN = 0, UPDATE_RLS = 1, UPDATE_EVOLVING = 2, UPDATE_EMOTIONAL = 3, UPDATE_FIXED = 4, UPDATE_END = 5 };

/* A bank forecasts one of these. All but the first are daily, and learn once the day is complete. */
enum { OUTPUT_SLOT = 0, OUTPUT_DAY_MEAN = 1, OUTPUT_DAY_SPREAD = 2, OUTPUT_DAY_SHAPE = 3, OUTPUT_END = 4 };

/* A fitted bank can look at the calendar, the weather and the load. A run of signals is named by its first. */
enum { SIGNAL_ZERO = 0, SIGNAL_ONE = 1, SIGNAL_HOUR = 2, SIGNAL_WEEKDAY = 3, SIGNAL_SEASON = 4, SIGNAL_DAY_OFF = 5,
        SIGNAL_DAY_GROUP = 6, SIGNAL_SPECIALITY = 7, SIGNAL_SPECIALITY_CHANGE = 8, SIGNAL_WEATHER = 9,
        SIGNAL_UNUSUAL_WEATHER = 14, SIGNAL_DAY_WEATHER = 19, SIGNAL_YESTERDAY_WEATHER = 24, SIGNAL_WEATHER_CHANGE = 29,
        SIGNAL_DAY_MEAN = 34, SIGNAL_YESTERDAY_SPREAD = 41, SIGNAL_EARLIER_LOAD = 42, SIGNAL_PROFILE = 47,
        SIGNAL_PROFILE_MEAN = 48, SIGNAL_PROFILE_SPREAD = 49, SIGNAL_FORECAST_MEAN = 50, SIGNAL_FORECAST_SPREAD = 51,
        SIGNAL_END = 52 };

#define SIGNALS 52
#define MEAN_LAGS 7
static const int EARLIER_HOURS[] = {24, 25, 26, 48, 168};
#define EARLIER_LOADS 5

/* The trainers share these with the kernels, so that a bank is fitted to what it will see. */
#define YEAR_SECONDS 31556952
#define SOLSTICE (-864000) /* the December solstice, counted from New Year */
#define USUAL_WEATHER_RATE R(0.3) /* per day */
#define RAIN_CAP R(0.4166666666666667) /* mm/h */
#define PROFILE_DAYS 14
#define PROFILE_DECAY R(0.85) /* per day */
#define OTHER_KIND R(0.001) /* the weight of a working day in the profile of a day off, and the reverse */
#define PEAK_SPREADS R(1.5) /* a day's peak lies about this far above its mean */
/* pulls a cluster's covariance towards a sphere; a premise with few values would make it singular */
#define SHRINKAGE R(0.1)
#define LEAST_VARIANCE R(0.001)
#define ON_CENTRE R(1e-12) /* a squared distance */
#define LEAST_CLUSTER_ERROR R(0.01) /* in the target's scale */

/* A bank's forecast is the sum of these parts, one for each group of inputs. */
enum { PART_PROFILE = 0, PART_CALENDAR = 1, PART_WEATHER = 2, PART_RECENT_LOAD = 3, PART_END = 4 };

#define PARTS 4

/* The guard gives each reading one of these. The engine learns only from OK. */
enum { CONDITION_OK = 0, CONDITION_MISSING = 1, CONDITION_SPIKE = 2, CONDITION_FLAT = 3, CONDITION_OUTAGE = 4,
        CONDITION_END = 5 };

/* The fallback tells what a forecast had to do without. */
enum { FALLBACK_NONE = 0, FALLBACK_NO_WEATHER = 1, FALLBACK_NO_READINGS = 2, FALLBACK_PROFILE = 3, FALLBACK_END = 4 };

#endif
