/* Generated from kernels/, which explains each name. Do not edit: run python -m feedercast.tools.firmware.headers */
#ifndef FC_GENERATED_CONSTANTS_H
#define FC_GENERATED_CONSTANTS_H

#include "../compiler.h"

/* banks.py */
#define LAGS 2
#define FAINT R(0.02)

/* calendar.py */
#define SATURDAY 5
#define SUNDAY 6

/* causes.py */
#define DEGREES R(6)
#define SUNSHINE R(200)
#define BREEZE R(3)
#define DAMP R(15)
#define MILD R(15)
#define USUAL_HUMIDITY R(70)
#define HALF_POWER R(18)
#define COMING_HOURS 3
#define AXIAL_TILT R(0.4091)
#define TWILIGHT R(16)
#define STRONG R(2)
#define DAY_OFF_CAUSE 1
#define DAYLIGHT_CAUSE 8
#define SUN_CAUSE 9
#define SEASON_COSINE 0
#define SEASON_SINE 1
#define SUN_MEAN 2
#define SUN_SWING 3

/* codes.py */
#define BUNDLE_MAGIC "\211FCB"
#define STATE_MAGIC "\211FCS"
#define FORMAT_VERSION 2
static const int FORMAT_1_SHAPE[] = {1, 49, 16, 2, 7, 0, 1, 16};
#define FORMAT_1_SECTIONS 15
#define HOUR 3600
#define DAY 86400
#define ALIGNMENT 8
#define MOST_ARRAYS 64
#define MOST_BYTES 67108864
#define SHORTEST_STEP 300
#define MOST_BANKS 16
#define MOST_RULES 256
#define MOST_REGRESSORS 16
#define MOST_PREMISES 12
#define MOST_PRACTICE_HOURS 24
#define MOST_KNOWN 8
#define MOST_SECTION 4194304
#define LEAST_PAST_DAYS 15
#define MOST_PAST_DAYS 29
#define STALE_HOURS 2
#define LAPSE_DAYS 16
#define MOST_EVENTS 10000
#define EVENT_KEYS 16777216
#define LARGEST_SHARE R(1000000)
#define LARGEST_OFFSET 57600
#define LAST_TIME INT64_C(34359738368)
static const Real LEVELS[] = {R(0.05), R(0.1), R(0.3), R(0.5), R(0.7), R(0.9), R(0.95)};
#define LEVEL_COUNT 7
static const Real KNOT_LEVELS[] = {
    R(0.001), R(0.01), R(0.05), R(0.1), R(0.3), R(0.5), R(0.7), R(0.9), R(0.95), R(0.99), R(0.999)
};
#define KNOTS 11
#define FIRST_LEVEL 2
#define MEDIAN 5
static const Real FIRST_MULTIPLES[] = {R(-2.2), R(-1.6), R(-0.6), R(0), R(0.6), R(1.6), R(2.2)};
#define FIRST_TAIL R(0.3)
static const Real FIRST_CORRELATIONS[] = {R(0.85), R(0.6), R(0.3)};
static const Real TAIL_LENGTHS[] = {R(1.61), R(3.91)};
#define MIXER_RIDGE R(4)
#define SHARED_MIXER_RIDGE R(120)
#define NOWCAST_RIDGE R(0.5)
#define SPREAD_RIDGE R(10)
#define SHAPING_RIDGE R(11)
#define KNOWN_RIDGE R(0.2)
#define TEMPERATURE 0
#define RADIATION 1
#define WIND 2
#define HUMIDITY 3
#define RAIN 4
#define WEATHER_KINDS 5
static const Real NEUTRAL_WEATHER[] = {R(15), R(0), R(3), R(70), R(0)};
#define WEEKEND 128
#define YEAR_END 64
#define HOLIDAY 63
#define LARGEST_LOAD R(1e+15)
#define NEVER (-INT64_C(1099511627776))
enum {KIND_AMOUNT = 5, KIND_ANGLE = 6, KIND_END = 7};
enum {INPUTS_CAUSES = 0, INPUTS_RESIDUALS = 1, INPUTS_PARTS = 2, INPUTS_SIGNALS = 3, INPUTS_END = 4};
enum {
    MEMBERSHIP_HOURS = 0, MEMBERSHIP_HOUR_TRIANGLES = 1, MEMBERSHIP_LABELS = 2, MEMBERSHIP_CLUSTERS = 3,
    MEMBERSHIP_END = 4
};
enum {UPDATE_FROZEN = 0, UPDATE_RLS = 1, UPDATE_EVOLVING = 2, UPDATE_EMOTIONAL = 3, UPDATE_FIXED = 4, UPDATE_END = 5};
enum {OUTPUT_SLOT = 0, OUTPUT_DAY_MEAN = 1, OUTPUT_DAY_SPREAD = 2, OUTPUT_DAY_SHAPE = 3, OUTPUT_END = 4};
enum {
    SIGNAL_ZERO = 0, SIGNAL_ONE = 1, SIGNAL_HOUR = 2, SIGNAL_WEEKDAY = 3, SIGNAL_SEASON = 4, SIGNAL_DAY_OFF = 5,
    SIGNAL_DAY_GROUP = 6, SIGNAL_SPECIALITY = 7, SIGNAL_SPECIALITY_CHANGE = 8, SIGNAL_WEATHER = 9,
    SIGNAL_UNUSUAL_WEATHER = 14, SIGNAL_DAY_WEATHER = 19, SIGNAL_YESTERDAY_WEATHER = 24, SIGNAL_WEATHER_CHANGE = 29,
    SIGNAL_DAY_MEAN = 34, SIGNAL_YESTERDAY_SPREAD = 41, SIGNAL_EARLIER_LOAD = 42, SIGNAL_PROFILE = 47,
    SIGNAL_PROFILE_MEAN = 48, SIGNAL_PROFILE_SPREAD = 49, SIGNAL_FORECAST_MEAN = 50, SIGNAL_FORECAST_SPREAD = 51,
    SIGNAL_END = 52
};
#define SIGNALS 52
#define MEAN_LAGS 7
static const int EARLIER_HOURS[] = {24, 25, 26, 48, 168};
#define EARLIER_LOADS 5
#define YEAR_SECONDS 31556952
#define SOLSTICE (-864000)
#define USUAL_WEATHER_RATE R(0.3)
#define RAIN_CAP R(0.4166666666666667)
#define PROFILE_DAYS 14
#define PROFILE_DECAY R(0.85)
#define OTHER_KIND R(0.001)
#define PEAK_SPREADS R(1.5)
#define SHRINKAGE R(0.1)
#define LEAST_VARIANCE R(0.001)
#define ON_CENTRE R(1e-12)
#define LEAST_CLUSTER_ERROR R(0.01)
enum {PART_PROFILE = 0, PART_CALENDAR = 1, PART_WEATHER = 2, PART_RECENT_LOAD = 3, PART_END = 4};
#define PARTS 4
enum {
    CONDITION_OK = 0, CONDITION_MISSING = 1, CONDITION_SPIKE = 2, CONDITION_FLAT = 3, CONDITION_OUTAGE = 4,
    CONDITION_END = 5
};
enum {FALLBACK_NONE = 0, FALLBACK_NO_WEATHER = 1, FALLBACK_NO_READINGS = 2, FALLBACK_PROFILE = 3, FALLBACK_END = 4};

/* distribution.py */
static const Real LOG_ODDS[] = {
    R(-6.906754778649), R(-4.595119850135), R(-2.944438979166), R(-2.197224577336), R(-0.847297860387), R(0),
    R(0.847297860387), R(2.197224577336), R(2.944438979166), R(4.595119850135), R(6.906754778649)
};
static const Real LOG_LEVELS[] = {
    R(-6.907755278982), R(-4.605170185988), R(-2.995732273554), R(-2.302585092994), R(-1.203972804326),
    R(-0.69314718056), R(-0.356674943939), R(-0.105360515658), R(-0.051293294388), R(-0.010050335854),
    R(-0.001000500334)
};
static const Real NORMAL_TO_ODDS[] = {R(1.5976), R(0.0706)};
static const int SCRAMBLERS[] = {625341585, 73244475, 295559667};
#define FOUR_BYTES_MEAN R(510)
#define FOUR_BYTES_DEVIATION R(147.8)
#define MOST_CORRELATION R(0.995)
#define PAIRS 128

/* engine.py */
#define SANE R(50)

/* events.py */
#define NAME 0
#define LAST_DAY 1
#define LOAD_UNIT 2
#define HOURS_SEEN 3
#define MEAN_MISS 4
#define EVENT_RULE 5
#define BY_HOUR 12
#define HOURS_BY_HOUR 36
#define EVENT_RIDGE R(0.02)
#define EVENT_MEMORY_HOURS R(480)
#define HOUR_MEMORY R(6)
#define MISS_MEMORY_HOURS R(72)
#define UNSEEN_ERROR R(0.15)
#define STATED_ERROR R(0.3)
#define FIRST_GUESS_HOURS R(6)
#define MISS_AHEAD R(1.3)

/* far.py */
#define OUTSIDE R(0.2)
#define FAR_RATE R(0.015)
#define NARROWEST R(0.5)
#define WIDEST R(5)
#define TURN_STRIDE 7
#define BAND_CENTRE 0
#define BAND_REACH 1

/* forecast.py */
#define DRIFT R(0.15)
#define MOST_DRIFT_DAYS R(32)
#define LEAST_WIDENING R(0.05)

/* guard.py */
#define ABSURD R(20)
#define JUMP R(12)
#define NOTHING R(0.005)
#define MUCH_MAGNITUDES R(0.3)
#define MUCH_SCALES R(3)
#define FLAT_RANGE R(0.1)
#define FLAT_HOURS 3
#define FLAT_EXPECTED_RANGE R(1.5)
#define SAME_SURPRISE R(0.35)
#define TIMES_BEFORE 2
#define PATIENCE_DAYS 7
#define NOVICE_DAYS 2

/* history.py */
#define USUAL_DAYS_KEPT R(5.5)
#define OWN_HOUR_SHARE R(0.9)
#define LEAST_ERROR R(0.01)

/* holidays.py */
#define COMPARED_DAYS 14
#define LEANING R(0.2)
#define HOLIDAY_RATE R(0.08)

/* inputs.py */
#define CONSTANT R(0.3)
#define ONE_OFF R(8)
#define LEAD_UP_SAMPLES 8

/* known.py */
#define RESPONSE_HOURS 3
#define BUSIEST R(3)
#define STRONG_WIND R(8)
#define KNOWN_MEMORY_DAYS R(400)
#define ERROR_HOURS R(1.5)
#define EFFECT_HOURS R(672)
#define DOUBTFUL R(2)
#define CONVINCING R(3.5)
#define LUCK_HOURS R(24)
#define LARGEST_EVIDENCE R(3)
#define LAST_UNUSUAL 0
#define LAST_ERROR 1

/* layout.py */
#define ENGINE_BYTES 2048
#define SPECIALITY_WEIGHTS 3
#define LABEL_SIZE 3
#define LOAD 0
#define MEASURED 1
#define FIRST_RESIDUAL 2
#define USUAL_DAYS 0
#define USUAL_LOAD 1
#define USUAL_ERROR 2
#define USUAL_INPUTS 3
#define TEMPERATURE_HOURS 0
#define TEMPERATURE_DAY 1
#define RADIATION_HOURS 2
#define WIND_HOURS 3
#define SMOOTHED 4
static const int CALENDAR_CAUSES[] = {9, 10};
static const int WEATHER_CAUSES[] = {14, 2, 3, 2, 0, 15, 3, 3, 3, 0};
static const int MIXER_EXTRAS[] = {5, 7};
#define SPARE_DAYS 3
#define RESIDUAL_INPUTS 8
#define PART_INPUTS 5
#define NOWCAST_INPUTS 5
#define HOUR_START 5
#define SPREAD_INPUTS 6
#define SHAPING_INPUTS 12
#define SHAPING_BANDS 2
#define LANES 8
#define AMOUNT_INPUTS 11
#define ANGLE_INPUTS 6
#define EFFECT_SIZE 0
#define AGREEMENT 1
#define BOLDNESS 2
#define LUCK 3
#define RECENT_LUCK 4
#define KNOWN_MERITS 5
#define MOST_SIMILAR_DAYS 28
#define SIMILAR_MARKS 5
#define STRETCH 32
#define WINDOW_DAYS 2
#define CYCLE_HOURS 8
#define PERSISTENCES 4
#define MOST_EVENT_NAMES 16
#define EVENT_REALS 60
#define EVENT_LAYERS 3
#define FAR_SAMPLES 6
#define SCENARIOS 256
#define PEAKS 0
#define PEAK_SLOTS 1
#define SUMS 2
#define ERRORS 3
#define SLOT_LOADS 4
#define SCENARIO_ROWS 5
#define EDGES 5
#define PRACTICE_HORIZON_HOURS 49
#define LEADS 50
#define CONSENSUS 0
#define FORECAST 1
#define SPREAD 2
#define WIDENING 3
#define MARK_COLUMNS 4
#define SPREAD_COLUMNS 9
#define MIXER_COLUMNS 15
#define FIRST_EDITION_COLUMNS 9

/* level.py */
#define SCALE_DAYS 365
#define MAGNITUDE_DAYS 90
#define RESIDUAL_HOURS R(2)
#define ERROR_HOURS_SHORT R(3)
#define ERROR_HOURS_DAYS R(48)
#define ERROR_HOURS_MONTH R(720)
#define WEATHER_HOURS R(168)
#define USUAL_ERROR_RATE R(0.05)
#define FIRST_ERROR_DAYS 3
#define WILD R(10)
#define SETTLED_SCALE_DAYS 7
#define FIRST_SCALE R(0.1)
#define SMALLEST_SCALE R(1e-09)
#define FINEST_SHARE R(0.002)

/* mixer.py */
#define SHARED_MEMORY_DAYS R(25)
#define OWN_MEMORY_DAYS R(300)
#define LAST_LOAD_WEIGHT R(0.3)
#define SMOOTHING_HOURS 2
#define LAST_RESIDUAL_INPUT 0
#define HOURS_RESIDUAL_INPUT 1
#define LAST_LOAD_INPUT 2
#define SMOOTHING_INPUT 3
#define SIMILAR_INPUT 4
#define BANK_INPUTS 5

/* nowcast.py */
#define NOWCAST_MEMORY_DAYS R(400)
#define HINT R(0.5)
#define TREND R(0.3)
#define LAST_LOAD 0
#define LAST_RESIDUAL 1
#define LAST_SURPRISE 2
#define LAST_CHANGE 3
#define IS_FRESH 4

/* papers/adaptation.py */
#define LEAST_WEIGHT R(0.001)
#define HOLIDAYS_KEPT R(10)

/* papers/fitted.py */
#define FARTHEST R(100)
#define FLAT R(0.01)

/* papers/memberships.py */
#define MASS (-2)
#define CLUSTER_ERROR (-1)
#define NEGLIGIBLE R(-25)

/* practice.py */
#define FIRST_PRACTICE_DAYS 2

/* quantiles.py */
#define NEAR_LEADS 3
#define NEAR_EDGE R(1.3)
#define S_CURVE R(0.8)
#define ARCH R(0.25)
static const Real DENSITIES[] = {R(0.07), R(0.13), R(0.3), R(0.4), R(0.3), R(0.13), R(0.07)};
#define SHAPING_MEMORY_DAYS R(240)
#define SHAPING_DAY_WEIGHT R(2.5)
#define SHAPING_NOISE R(0.02)
#define CAUTION_DAYS R(10)
#define MEDIAN_DOUBT R(0.2)
#define TRACKING_RATE R(0.2)
#define YOUTH_DAYS R(80)
#define LARGEST_MULTIPLE R(20)

/* rhythm.py */
#define LARGEST_RESIDUAL R(3)
#define CYCLE_MEMORY_HOURS R(48)
#define LONG_CYCLE_DOUBT R(0.3)
#define OLDER_CYCLE R(0.7)
#define CYCLE_WEIGHT R(2)
#define PERSISTENCE_MEMORY_HOURS R(1920)
static const int PERSISTENCE_HOURS[] = {0, 0, 2, 8};
#define FIRST_WEIGHT R(0.002)
static const Real LONGER_LASTING[] = {R(0.4), R(0.5), R(0.5)};
#define DAY_LONG_SHARE R(0.1)

/* rls.py */
#define MEAN_ERROR (-2)
#define TURN (-1)
#define ERROR_FLOOR R(0.02)
#define ERROR_DAYS R(30)
#define LARGEST_MISS R(4)

/* shift.py */
#define SLACK R(2)
#define LEAST_FACTOR R(1.2)
#define MOST_FACTOR R(10)
#define UNEXPLAINED R(0.5)
#define UNEXPLAINED_ON_HOLIDAYS R(0.18)
#define SUSPICION R(30)
#define SETTLED_DAYS 10
#define UNSURE R(2)
#define RELEARN_DAYS 21

/* sides.py */
#define WATCH_DAYS R(365)
#define AT_TOP R(0.02)
#define NEAR_TOP R(0.1)
#define PILED_HOURS R(12)
#define RECENT_DAYS 14
#define FEWEST_PEAKS 7
#define HIGH_PEAK_SHARE 6
#define BAND_SHARE R(0.3)
#define SIDE_SHARE R(1.4)
#define LEAST_HEADROOM R(0.02)
#define RISING_HEADROOM R(0.5)
#define ENDS_MEMORY_DAYS R(50)
static const Real TAIL_PRIOR[] = {R(0.3), R(0.005), R(0.02), R(50)};
static const Real HEADROOM_PRIOR[] = {R(4), R(0.0002), R(0.05), R(20)};
#define OUTER_LEVEL 8
#define TAIL 0
#define HEADROOM 1
#define KNEE 2
#define CEILING 3
#define BOUND 4

/* similar_days.py */
#define PER_DAY_OF_AGE R(0.0025)
#define OTHER_KIND_OF_DAY R(11)
#define OTHER_DAY_OFF R(0.3)
#define FORECAST_DAY R(0.2)
#define LAST_HOURS 2
#define PER_LAST_HOURS R(0.3)
#define LAST_HOURS_LAST R(6)
#define LAST_HALF_DAY 10
#define PER_LAST_HALF_DAY R(0.2)
#define PER_CAUSES R(0.22)
#define PER_OUTLYING R(0.1)
#define LIKENESS_DAYS 120
#define LIKENESS_YOUTH_DAYS 14
#define LARGEST_MISMATCH R(6)
#define NOISE R(0.05)
#define MEDIAN_SOFTNESS R(0.2)
#define INNER_MARK R(1.6)
#define OUTER_MARK R(2.2)
#define BY_LAST_HOURS 0
#define BY_LAST_HALF_DAY 1
#define BY_DAY 2
#define FAR_BELOW 0
#define BELOW 1
#define MIDDLE 2
#define ABOVE 3
#define FAR_ABOVE 4
#define SIMILAR_MEAN 5
#define SCATTER 6

/* spread.py */
#define SPREAD_MEMORY_DAYS R(240)
#define FIRST_GUESS R(0.8)
#define LEAST_SHARE R(0.15)
#define LEAST_SPREAD R(0.01)
#define LARGEST_ERROR R(5)
#define DAY_WEIGHT R(5)
#define WEIGHT_FLOOR R(0.3)
#define SCATTER_WEIGHT R(1.25)

/* timetable.py */
#define BLOCK_ERROR 7
#define CHANGE R(2)
#define SURPRISE R(5)
#define PLAIN_SURPRISE R(12)
#define DWARFING R(30)
#define SMALLEST_BLOCK R(0.3)
#define ALIKE R(0.5)
#define ONSET_HIGH R(0.4)
#define ONSET_LOW R(0.2)
#define REMNANT R(0.15)
#define EVIDENCE_DAYS 14
#define SETTLED_USUAL_DAYS R(3)
#define BLOCK_RATE R(0.1)
#define DWARFING_RATE R(0.3)
#define BLOCK_ERROR_RATE R(0.15)
#define BLOCK_ERROR_FADE R(0.05)
#define UNRELIABLE R(0.3)
#define DAILY 0
#define BY_KIND 1
#define WEEKLY 2

/* weather.py */
static const Real LOWEST[] = {R(-90), R(-50), R(0), R(0), R(0)};
static const Real HIGHEST[] = {R(65), R(1600), R(115), R(110), R(400)};
static const Real SPELL_HOURS[] = {R(36), R(0.5), R(8), R(12), R(0.5)};
#define QUICK_HOURS R(2.5)
#define SLOW_HOURS R(20)

#endif
