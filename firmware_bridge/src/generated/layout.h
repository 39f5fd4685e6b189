/* Generated from kernels/layout.py. Do not edit. */
/* The engine's data are the model (constant), the state (one buffer) and the work space (scratch).
 *
 * These tables are the only statement of the layout. `sizes.py` lays buffers out by them, and the C engine's structs are
 * generated from them. Loads are in the site's unit. Whatever a rule sees or gives is in multiples of `level.scale`. */
#ifndef FC_LAYOUT_H
#define FC_LAYOUT_H

#include "codes.h"
#define ENGINE_BYTES 2048 /* the room for the C engine's own struct in its work buffer */

typedef struct {
    int32_t step; /* seconds */
    int32_t phase; /* slot n starts at n * step + phase */
    int32_t weather; /* bit i is set if WEATHER_NAMES[i] is an input */
    int32_t first_day; /* the calendar's first day, in days since 1970 */
    int32_t mixes; /* 1: the mixer weighs all banks and shifts are followed; 0: the last bank forecasts */
    float latitude; /* degrees; NaN if unknown */
    float longitude;
    float profile_error; /* the weekly profile's mean absolute error */
} Site;
typedef struct {
    int32_t horizon_hours;
    int32_t past_days; /* whole local days of history before today */
    int32_t days_behind; /* days for which the inputs of past slots are kept */
    int32_t days_ahead; /* days for which inputs can be given */
    int32_t fixed_mixer; /* 1: only the mixer's shared rules go on learning */
    int32_t practice_stride; /* n: only every nth practice forecast is made, so that fewer wait at once */
    int32_t event_names; /* how many events' effects are remembered */
} Shape;
typedef struct {
    int32_t kind;
    /* An amount is seen as (value - centre) / scale, held from `lowest` to `highest`. The other kinds have 0 here. */
    float centre;
    float scale;
    float lowest;
    float highest;
    float low; /* how far below the centre its low values lie, in its scale */
    float bend; /* where its response may bend above the centre */
} Input;
typedef struct {
    int64_t start; /* Unix seconds */
    int64_t end;
    uint32_t name; /* the name's checksum, from 1 to EVENT_KEYS; 0 for load taken from a neighbour */
    float add; /* the change expected of a first time, in the load's unit */
    float share; /* and as a share of the load */
    int32_t zero;
} Event;
/* its place in State, and how many numbers it holds */
typedef struct {
    int32_t code;
    int32_t count;
} Section;
typedef struct {
    int32_t inputs;
    int32_t membership;
    int32_t update;
    int32_t rules;
    int32_t parent; /* the earlier bank whose forecast this one corrects; -1 for the usual load */
    float memory_days;
    float ridge;
    /* The rest is 0 unless the bank is a fitted one that has a use for it. */
    int32_t output;
    int32_t regressors;
    int32_t premises;
    int32_t holidays; /* rows in its table of holidays */
    float fuzziness; /* the clusters' eta */
    float cluster_days; /* the clusters' memory */
    float tolerance; /* the combined membership's gamma_sigma */
    float rate; /* the rate of emotional learning, per hour */
    float stress; /* the extra weight that its critic gives to the peak */
} Bank;
/* A fitted bank sees (signal - centre) / scale, and forecasts signal + centre + scale × its rules' blend. */
typedef struct {
    int32_t signal;
    float centre;
    float scale;
} Term;
/* The constants are the three weights of the date's speciality, then the labels of each rule of each bank. */
#define SPECIALITY_WEIGHTS 3
#define LABEL_SIZE 3
/* A place tells where a bank's data lie. It follows from the banks' table. */
typedef struct {
    int32_t width; /* its number of regressors */
    int32_t start; /* its first index in `State.banks` */
    int32_t size;
    int32_t stride; /* from one rule to the next */
    int32_t row; /* the row of its residuals in the history; -1 for none */
    int32_t outputs; /* per rule */
    int32_t clusters; /* where they start in `State.banks` */
    int32_t holidays;
    int32_t terms; /* the index of its first term */
    int32_t labels; /* the index of its first constant */
} Place;

typedef struct {
    int64_t next; /* the first slot not yet observed */
    int64_t day; /* the local day that the history calls today */
    int64_t good_until; /* the slot after the last good reading */
    int64_t readings; /* good ones behind the scale: at most a year's, and fewer after a shift */
    int64_t condition;
    int64_t doubts; /* readings doubted in a row */
    int64_t flat_since;
    int64_t shift_since;
    int64_t step_since; /* NEVER while no step is open */
} Clock;
typedef struct {
    Real scale; /* the mean distance of the load from its usual value */
    Real magnitude; /* the mean size of the load */
    Real last_load;
    Real per_shape; /* on the first day, the last load divided by a neighbour's usual day */
    Real last_change; /* since the reading before it */
    Real residual_last; /* the banks' consensus missed the last reading by this */
    Real residual_before; /* and the one before it by this */
    Real residual_hours; /* the mean residual of the last hours */
    Real usual_leap; /* the mean change of the residual over two slots, in usual errors */
    Real error_hours; /* the mean absolute residual of the last hours, days and month */
    Real error_days;
    Real error_month;
    Real weather_effect; /* the mean size of the weather's part */
    Real band_correction; /* the share by which the bands are widened, or narrowed, after their recent misses */
    Real plan_error; /* the share of the known inputs' effect that adds to the spread */
    Real flat_low; /* the range of the readings since flat_since */
    Real flat_high;
    Real expected_low; /* the range of their forecasts */
    Real expected_high;
    Real holiday_evidence; /* Page's sum, against the belief that the site rests (or works) today */
    Real shift_evidence;
    Real scale_before_shift; /* as it was at shift_since */
} Level;
/* An open step is a line:  load after it = load + add + share load */
typedef struct {
    Real add;
    Real share;
    Real readings; /* since it opened */
    Real is_believed; /* 1 if it is forecast to go on */
    Real residual; /* the residual just before it, in the load's unit */
    Real fitted_hours; /* hours of readings since its last leap; the fields below cover those */
    Real weight;
    Real expected; /* the mean load that was expected without it */
    Real change; /* the readings' mean distance from that */
    Real variance; /* sums of squares and products, of the expected load and the change */
    Real covariance;
    Real change_variance;
} Open_Step;
typedef struct {
    Real since; /* its first slot; 0 in an empty row */
    Real until; /* the slot in which the load came back; 0 if it has not */
    Real has_lasted; /* 1 if the past has been restated */
    Real change;
    Real add; /* its line, as far as the forecast follows it */
    Real share;
} Listed_Step;
#define LISTED_STEPS 8
typedef struct {
    Real loss; /* the share of the solar yield that does not come */
    Real days; /* on which it has not */
    Real expected; /* today's sums: of the yield, of what the banks missed, and of their usual error */
    Real missed;
    Real errors;
} Snow;
/* A side is one end of the load's range. The lower side describes the negated load. */
typedef struct {
    Real highest; /* the highest reading of the current year of watching */
    Real highest_before; /* that of the year before */
    Real watched_days;
    Real hours_at_top; /* with the load at the highest */
    Real surveyed; /* 1 once the next four have been taken from the history */
    Real recent_high; /* the highest recent base load */
    Real usual_peak; /* the median daily peak */
    Real high_peak;
    Real top_peak;
    Real tail_met; /* the mean load beyond the outer quantile */
    Real tail_due; /* and what was forecast, for a tail of length 1 */
    Real peak_met; /* the same beyond the high peak, for a headroom of 1 */
    Real peak_due;
    Real expected_peak; /* today's peak as forecast */
    Real is_expected; /* 1 if the practice has noted one */
    Real peak_bias; /* how far the real peaks lie above the scenarios', in their standard deviations */
    Real record; /* the top peak, which fades over months */
    Real hours_in_vain; /* that were forecast beyond the record, and did not come */
    Real push_in_vain; /* the furthest that a plan was to take the load past zero and did not; it fades */
} Side;

/* A transformer and its temperatures lie outside the model and the state. feedercast.h has both structs too. */
typedef struct {
    Real rating; /* in the load's unit */
    Real top_oil_rise; /* K above the air, at the rating */
    Real hot_spot_gradient; /* K above the top oil */
    Real loss_ratio; /* R: the load loss over the no-load loss */
    Real oil_exponent; /* x */
    Real winding_exponent; /* y */
    Real k21;
    Real oil_minutes; /* the time constants of the three lags */
    Real winding_minutes;
    Real flow_minutes;
    Real enclosure; /* K that an enclosure adds to the air */
    Real hot_day; /* °C */
    Real upgraded_paper; /* 1, or 0 for kraft paper */
    Real hot_spot_limit;
    Real top_oil_limit;
    Real current_limit; /* as a multiple of the rating */
} Transformer;
typedef struct {
    Real hot_spot;
    Real top_oil;
    Real aged_hours;
    Real winding;
    Real flow;
    Real last_factor; /* the last reading, as a multiple of the rating */
    Real offset; /* K by which the measured oil has run hotter than the model */
    Real hot_day_offset; /* K more of that while the air is unknown, which is the error of the hot day */
    Real sensor; /* the oil's last reading */
    Real sensor_hours; /* since that changed */
    Real has_started;
} Heat;

/* Rows of the history: the base load, where the forecast stands in for what is not believed; and the meter's reading.
 * Each bank that another takes residuals from adds one. */
#define LOAD 0
#define MEASURED 1
#define FIRST_RESIDUAL 2
/* Columns of the usual day. The usual inputs follow, and from `Model.usual_causes` on the usual causes. */
#define USUAL_DAYS 0
#define USUAL_LOAD 1
#define USUAL_ERROR 2
#define USUAL_INPUTS 3
/* The weather, smoothed as buildings and turbines feel it. */
#define TEMPERATURE_HOURS 0
#define TEMPERATURE_DAY 1
#define RADIATION_HOURS 2
#define WIND_HOURS 3
#define SMOOTHED 4

#define CALENDAR_CAUSES 10
static const int WEATHER_CAUSES[] = {15, 3, 3, 3, 0}; /* the number of causes for each of WEATHER_NAMES */
#define MIXER_EXTRAS 7 /* inputs of the mixer beyond one for each bank */

#define RESIDUAL_INPUTS 8
#define PART_INPUTS 5
#define NOWCAST_INPUTS 5
#define HOUR_START 5 /* values that the nowcast keeps from the start of the hour */
#define SPREAD_INPUTS 6
#define SHAPING_INPUTS 11
#define SHAPING_BANDS 2 /* the first hours, and the rest */
#define LANES 8 /* LEVEL_COUNT, rounded up to whole vectors */
#define AMOUNT_INPUTS 11
#define ANGLE_INPUTS 6
/* Each known input has the size of its effect in the load's unit, and the sums that test it. */
#define EFFECT_SIZE 0
#define AGREEMENT 1
#define SQUARED_EFFECT 2
#define CHANCE_VARIANCE 3
#define RECENT_CHANCE 4
#define KNOWN_MERITS 5
#define MOST_SIMILAR_DAYS 28
#define SIMILAR_MARKS 5 /* the similar days' median, and two marks either side */
#define STRETCH 32 /* slots that are worked on side by side */
#define WINDOW_DAYS 2 /* days before today that a forecast copies; it reads the older ones in place */
#define CYCLE_HOURS 8 /* the longest period that is looked for */
#define PERSISTENCES 4 /* lags at which the residuals' autocovariance is kept */
#define PEAK_BIASES 3 /* A forecast's correlations are followed by its peak's bias, for import and export. */
#define MOST_EVENT_NAMES 16
#define EVENT_REALS 62 /* for each name */
#define NOT_KEPT R(-2000000) /* in the place of a name's stated share, which no event can have */
#define EVENT_LAYERS 3 /* events that a forecast's split tells apart in one slot */
#define FAR_SAMPLES 6 /* slots a day that a practice forecast keeps beyond its horizon */
#define SCENARIOS 256
/* the rows of their table */
#define PEAKS 0
#define PEAK_SLOTS 1
#define SUMS 2
#define ERRORS 3
#define SLOT_LOADS 4
#define SCENARIO_ROWS 5
#define EDGES 9 /* numbers that shape one end of a distribution */

/* A practice forecast keeps a pending row for its first slot, and one for each hour of lead. */
#define PRACTICE_HORIZON_HOURS 49
#define LEADS 50
/* Columns of a slot's row. The last is followed by the similar days' marks, the spread's inputs and the mixer's. */
#define CONSENSUS 0
#define FORECAST 1
#define SPREAD 2
#define WIDENING 3
#define MARK_COLUMNS 4
#define SPREAD_COLUMNS 9
#define MIXER_COLUMNS 15

typedef struct {
    Site site;
    Shape shape;
    const Input *inputs;
    const Section *sections;
    const int64_t *zone_times; /* when each UTC offset starts */
    const int32_t *zone_offsets; /* seconds */
    const uint8_t *calendar;
    const Bank *banks;
    const Term *terms;
    const float *constants;
    const int32_t *practice_hours; /* local */
    const int32_t *lead_groups; /* [LEADS] which of an origin's mixer rules serves a lead */
    const int32_t *lead_bands; /* [LEADS] which spread rule and quantile trackers do */
    const float *profile; /* [7 * per_day] from Monday */
    Place places[16];
    int32_t weather_columns[5]; /* among the inputs; -1 for a kind not used */
    int32_t pending_starts[51]; /* the first of each lead's pending rows */
    const Event *events; /* in the order of their starts */
    /* The sizes that follow from all that. */
    int zone_count;
    int calendar_days;
    int term_count;
    int constant_count;
    int section_count;
    int event_count;
    int mixes;
    int per_day; /* slots */
    int per_hour;
    int horizon;
    int detailed; /* slots of a forecast that are split by cause: the horizon, or 0 on a device */
    int ring; /* slots whose inputs are kept */
    int input_count;
    int known_count; /* the last inputs, which are not weather */
    int known_width;
    int known_rule; /* reals in a rule */
    int rows; /* rows of the history */
    int columns;
    int window_start; /* the first column that a forecast copies */
    int window_days; /* days after today that its copy has room for */
    int window_columns;
    int similar_days;
    int causes;
    int usual_causes; /* their first column in the usual day */
    int usual_width;
    int bank_count;
    int bank_reals;
    int widest; /* the most inputs of any rule */
    int most_rules;
    int scratch;
    int event_names;
    int origins; /* practice hours */
    int practices; /* practice forecasts that can be open at once */
    int groups;
    int bands;
    int mixer_width;
    int mixer_rule; /* 0 if the site does not mix */
    int own_mixer_rule;
    int nowcast_rule;
    int spread_rule;
    int shaping_rule;
    int pending_width;
    int pending_reals;
    int cycle_lags; /* 0 if the site does not mix */
    int far_days; /* days that the horizon touches; 0 if the practice covers it */
} Model;

/* The state holds all that is learned. A section's code is its place here, and those of integers go first. */
typedef struct {
    Clock *clock;
    int64_t *practice_origins;
    Level *level;
    Real *history; /* by local time */
    Real *smoothed;
    Real *inputs; /* a ring by slot number */
    Real *usual;
    Real *banks; /* each bank's stretch is given by its place */
    Real *mixer;
    Real *shared_mixer;
    Real *nowcast;
    Real *hour_start;
    Real *spread;
    Real *multiples; /* each quantile's distance, in spreads */
    Real *pending; /* rows of practice forecasts that wait for their readings */
    Side *sides; /* import, export */
    Real *residuals; /* the last 24 hours, by slot number */
    Real *persistence;
    Real *cycle;
    Real *likeness;
    Real *shaping;
    Real *shaping_gains;
    Real *timetable; /* each weekday, and the error */
    Real *holidays; /* each one's depth */
    Real *event_effects;
    Real *known;
    Real *known_usual;
    Real *known_last;
    Real *known_merits;
    Real *far;
    Real *far_widening;
    Real *curtailment;
    Snow *snow;
    Open_Step *step;
    Listed_Step *steps; /* the latest first */
} State;

/* ROW(name, its count of numbers, they are int64, they may be NaN, a bundle may leave it out) */
#define STATE_SECTIONS(ROW) \
    ROW(clock, 9, true, false, false) \
    ROW(practice_origins, model->practices, true, false, false) \
    ROW(level, 22, false, false, false) \
    ROW(history, model->rows * model->columns, false, true, false) \
    ROW(smoothed, 4, false, false, false) \
    ROW(inputs, model->ring * model->input_count, false, true, false) \
    ROW(usual, model->per_day * model->usual_width, false, true, false) \
    ROW(banks, model->bank_reals, false, false, false) \
    ROW(mixer, model->origins * model->groups * model->own_mixer_rule, false, false, false) \
    ROW(shared_mixer, model->bands * model->mixer_rule, false, false, false) \
    ROW(nowcast, 24 * model->nowcast_rule, false, false, false) \
    ROW(hour_start, 5, false, false, false) \
    ROW(spread, model->bands * model->spread_rule, false, false, false) \
    ROW(multiples, model->bands * 7, false, false, false) \
    ROW(pending, model->pending_reals, false, false, false) \
    ROW(sides, 2 * 19, false, false, true) \
    ROW(residuals, model->per_day, false, false, true) \
    ROW(persistence, 4, false, false, true) \
    ROW(cycle, model->cycle_lags, false, false, true) \
    ROW(likeness, model->mixes ? 7 * model->similar_days : 0, false, false, true) \
    ROW(shaping, model->mixes ? 2 * 11 * 8 : 0, false, false, true) \
    ROW(shaping_gains, model->mixes ? 2 * model->shaping_rule : 0, false, false, true) \
    ROW(timetable, model->mixes ? 8 * model->per_day : 0, false, false, true) \
    ROW(holidays, model->mixes ? 64 : 0, false, false, true) \
    ROW(event_effects, model->event_names * 62, false, false, true) \
    ROW(known, model->known_count ? model->known_rule : 0, false, false, false) \
    ROW(known_usual, model->known_count ? model->per_day * model->known_width : 0, false, false, false) \
    ROW(known_last, model->known_count ? 2 * model->known_width : 0, false, false, false) \
    ROW(known_merits, model->known_count * 5, false, false, false) \
    ROW(far, model->far_days * model->far_days * 6 * 2, false, true, false) \
    ROW(far_widening, model->far_days, false, false, false) \
    ROW(curtailment, model->known_count * 2, false, false, false) \
    ROW(snow, 5, false, false, false) \
    ROW(step, 12, false, false, false) \
    ROW(steps, 8 * 6, false, false, false)

typedef struct {
    /* A forecast, slot by slot. */
    Real *load; /* until a slot is finished, the solar yield that it loses */
    Real *knots;
    Real *unknown_weather; /* the share of the weather that had to be filled in */
    Real *unknown_inputs; /* a bit for each known input that had to be */
    Real *correlations; /* between its errors: see distribution.py */
    /* Its split by cause. */
    Real *bank_parts;
    Real *weights;
    Real *block_parts;
    Real *known_parts;
    Real *event_parts; /* the event's name, and its effect */
    /* The banks' walk through those slots. After a forecast, a device reuses all from here on: see `device_work_size`. */
    Real *consensus;
    Real *walked; /* each bank's output */
    Real *weather_parts;
    Real *history;
    Real *smoothed;
    Real *distances; /* see similar_days.py */
    Real *similar;
    Real *edges;
    /* The slot that is being worked on. */
    Real *sky; /* see causes.py */
    Real *weather;
    Real *anomalies;
    Real *causes;
    Real *unusual;
    Real *known;
    Real *inputs;
    Real *firing;
    Real *parts;
    Real *outputs;
    Real *row;
    Real *shaping;
    Real *gain; /* for the RLS */
    Real *signals;
    Real *profile; /* behind Signal.PROFILE */
    Real *scratch;
} Work;

/* ROW(name, its count of numbers, they are int64, they may be NaN, a bundle may leave it out) */
#define WORK_SECTIONS(ROW) \
    ROW(load, model->horizon, false, false, false) \
    ROW(knots, model->horizon * 11, false, false, false) \
    ROW(unknown_weather, model->horizon, false, false, false) \
    ROW(unknown_inputs, model->horizon, false, false, false) \
    ROW(correlations, 5, false, false, false) \
    ROW(bank_parts, model->detailed * model->bank_count * 4, false, false, false) \
    ROW(weights, model->detailed * model->bank_count, false, false, false) \
    ROW(block_parts, model->detailed, false, false, false) \
    ROW(known_parts, model->detailed * model->known_count, false, false, false) \
    ROW(event_parts, model->detailed * 3 * 2, false, false, false) \
    ROW(consensus, model->horizon, false, false, false) \
    ROW(walked, model->bank_count * model->horizon, false, false, false) \
    ROW(weather_parts, model->horizon, false, false, false) \
    ROW(history, model->rows * model->window_columns, false, false, false) \
    ROW(smoothed, 4, false, false, false) \
    ROW(distances, 3 * model->similar_days, false, false, false) \
    ROW(similar, 7 * 32, false, false, false) \
    ROW(edges, 2 * 9, false, false, false) \
    ROW(sky, 4, false, false, false) \
    ROW(weather, 5, false, false, false) \
    ROW(anomalies, 5, false, false, false) \
    ROW(causes, model->causes, false, false, false) \
    ROW(unusual, model->causes, false, false, false) \
    ROW(known, 2 * model->known_width, false, false, false) \
    ROW(inputs, model->bank_count * model->widest, false, false, false) \
    ROW(firing, model->bank_count * model->most_rules, false, false, false) \
    ROW(parts, model->bank_count * 4, false, false, false) \
    ROW(outputs, model->bank_count, false, false, false) \
    ROW(row, model->pending_width, false, false, false) \
    ROW(shaping, 30, false, false, false) \
    ROW(gain, 2 * model->widest, false, false, false) \
    ROW(signals, 52, false, false, false) \
    ROW(profile, model->per_day, false, false, false) \
    ROW(scratch, model->scratch, false, false, false)

#endif
