/* The feedercast engine: load forecasts that adapt to each reading.
 *
 * C99 and libm; no heap, no globals, no I/O. Compile src/feedercast.c, and nothing else, for a little-endian processor.
 * Never use -ffast-math or -ffinite-math-only: a missing value is NaN.
 *
 *     fc_start(&memory, &engine);                 once; or fc_resume, with a saved state
 *     fc_set_weather(engine, time, weather);      for each slot ahead, whenever a weather forecast comes
 *     fc_observe(engine, time, load);             at the end of each slot
 *     fc_forecast(engine, 96, &forecast);         whenever one is wanted
 *     fc_peak, fc_risk, fc_means, ...             to read more from that forecast
 *     fc_seal(engine);                            about daily; then write the state buffer to flash
 *
 * Times are Unix seconds, and a slot is named by its start. Loads are a slot's mean, in the bundle's unit.
 * Every argument is checked, and a call that fails changes nothing. One engine serves one thread at a time.
 */
#ifndef FEEDERCAST_H
#define FEEDERCAST_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* A compact bundle needs this line, and `feedercast export --compact` switches it on. */
/* #define FC_FLOAT32 */

#ifdef FC_FLOAT32
typedef float fc_real;
#else
typedef double fc_real;
#endif

typedef enum {
    FC_OK = 0,
    FC_BAD_ARGUMENT = 1,    /* a null pointer, or a number of slots, a level, an input or an event out of range */
    FC_BAD_MEMORY = 2,      /* a buffer is too small, or does not start at a multiple of 8 bytes */
    FC_NOT_RECOGNISED = 3,  /* not a bundle, or not a saved state */
    FC_DAMAGED = 4,         /* cut off, or the checksum does not match */
    FC_TOO_NEW = 5,         /* a format or a kind of bank that needs a later engine */
    FC_INVALID = 6,         /* a size, index or value is out of range */
    FC_WRONG_PRECISION = 7, /* a compact bundle needs FC_FLOAT32, and a full one must not have it */
    FC_OTHER_BUNDLE = 8,    /* the saved state was made with another bundle */
    FC_BAD_TIME = 9,        /* not the start of a slot, or not from 1970 to 3058 */
    FC_PAST = 10,           /* that slot has been observed */
    FC_TOO_FAR = 11,        /* inputs are kept for 7 days ahead; more for a long horizon, 3 in a small export */
    FC_NOT_STARTED = 12,    /* a cold bundle has been given no time yet, or a transformer no reading */
    FC_NO_FORECAST = 13,    /* there has been no fc_forecast since the last fc_observe */
    FC_TOO_OLD = 14         /* an earlier format: `feedercast export` converts a bundle, and with --state a state */
} fc_status;

/* These index an array of weather: degrees C, W/m2, m/s, % and mm/h. */
enum { FC_TEMPERATURE, FC_RADIATION, FC_WIND, FC_HUMIDITY, FC_RAIN, FC_WEATHER_NAMES };

/* These index a slot's quantiles. */
enum { FC_Q05, FC_Q10, FC_Q30, FC_Q50, FC_Q70, FC_Q90, FC_Q95, FC_LEVELS };

/* Each reading gets one of these conditions. Only a good one is learned from. */
typedef enum { FC_READING_OK, FC_READING_MISSING, FC_READING_SPIKE, FC_READING_FLAT, FC_READING_OUTAGE } fc_condition;

/* This tells what a forecast had to do without. The last resort is the weekly profile of the training history. */
typedef enum { FC_FALLBACK_NONE, FC_FALLBACK_NO_WEATHER, FC_FALLBACK_NO_READINGS, FC_FALLBACK_PROFILE } fc_fallback;

typedef struct {
    int32_t step;       /* seconds */
    int32_t phase;      /* slots start at n * step + phase */
    int32_t weather;    /* bit FC_TEMPERATURE is set if the site was trained on temperature, and so on */
    int32_t most_slots; /* in one forecast: 49 hours, unless it was trained with --days-ahead */
    size_t state_size;  /* bytes */
    size_t work_size;   /* bytes */
} fc_info;

/* The three buffers must not overlap, must start at multiples of 8 bytes, and must last as long as the engine. */
typedef struct {
    const void *bundle; /* only read, so it may stay in flash */
    size_t bundle_size;
    void *state; /* all that is learned */
    size_t state_size;
    void *work; /* the engine itself, and its scratch space; not worth saving */
    size_t work_size;
} fc_memory;

/* The arrays lie in the work buffer, and hold until the next fc_observe or fc_forecast. */
typedef struct {
    int64_t origin; /* the start of the first slot */
    int32_t slots;
    fc_fallback fallback;
    const fc_real *load;      /* [slots] */
    const fc_real *quantiles; /* [slots * FC_LEVELS], slot by slot */
} fc_result;

/* An event is a named span in which the load is not the usual one. Its effect is learned from its earlier times. */
typedef struct {
    int64_t start, end;
    uint32_t name;    /* from fc_event_name */
    float add, share; /* the change expected of a first time: in the load's unit, and as a share of the load */
    int32_t zero;
} fc_event;

/* Import is load above a limit, and export is load below its negative. */
typedef enum { FC_IMPORT, FC_EXPORT } fc_side;

/* A span picks some slots of the last forecast, counted from its origin. */
typedef struct {
    int32_t first, slots;
} fc_span;

/* This describes a span as a whole, at one level of its distribution. */
typedef struct {
    fc_real peak;      /* the highest load, or the highest export */
    fc_real energy;    /* in the bundle's unit times hours */
    int64_t peak_time; /* the likeliest, at any level */
} fc_outlook;

typedef struct {
    fc_real any_time;    /* the chance that the limit is passed in any slot */
    fc_real energy_over; /* the expected energy beyond it */
} fc_danger;

enum { FC_CONSTANTS = 16, FC_HIDDEN = 8, FC_SCENARIOS = 256 };

/* `feedercast export --rating N --cooling KIND` writes one into site_bundle.h, as SITE_TRANSFORMER. */
typedef struct {
    fc_real constants[FC_CONSTANTS];
} fc_transformer;

/* This is a transformer's present state, in degrees C. Start it with zeros, and save it beside the engine's state. */
typedef struct {
    fc_real hot_spot, top_oil, aged_hours, hidden[FC_HIDDEN];
} fc_heat;

/* The caller points the first three at arrays with a place for each slot of the span. Up to `hottest`, all is at
 * the level that was asked for. */
typedef struct {
    fc_real *hot_spots;              /* if nothing is bought */
    fc_real *allowed;                /* buy what the load's quantile exceeds this by, in either direction */
    fc_real *ceilings;               /* the headroom is this less the load's quantile */
    fc_real hottest;                 /* the span's highest hot spot */
    fc_real chance, ageing_hours;    /* the chance of passing the hot spot's limit; the expected loss of life */
    fc_real scratch[FC_SCENARIOS];
} fc_heat_outlook;

typedef struct fc_engine fc_engine;

/* Check a bundle, and say what it needs. */
fc_status fc_inspect(const void *bundle, size_t size, fc_info *info);

/* Check the bundle, and start from the state at the end of its training. */
fc_status fc_start(const fc_memory *memory, fc_engine **engine);

/* Check the bundle, and go on from the state in `memory->state`, which fc_seal or Python's Forecaster.state() made. */
fc_status fc_resume(const fc_memory *memory, fc_engine **engine);

/* Give a slot's weather, before it is observed. NaN or an impossible value leaves what was known. */
fc_status fc_set_weather(fc_engine *engine, int64_t time, const fc_real weather[FC_WEATHER_NAMES]);

/* Give a slot's value of an input that is known ahead. `input` is its place in `train --known`, from 0. */
fc_status fc_set_known(fc_engine *engine, int64_t time, int32_t input, fc_real value);

/* Make these the events, in the order of their starts. They are read in place, and are not part of a saved state. */
fc_status fc_set_events(fc_engine *engine, const fc_event *events, int32_t count);

/* Turn an event's name into its key. ASCII's case does not matter; give other letters in lower case, as UTF-8. */
uint32_t fc_event_name(const char *name);

/* Learn from a slot's load. Time only moves forward, and slots that are left out count as missing. Give NaN for a
 * reading that is missing or must not be learned from. A jump ahead cannot be taken back: check the clock. */
fc_status fc_observe(fc_engine *engine, int64_t time, fc_real load);

/* Forecast from the next slot on; this leaves the state as it was. If the meter is silent, first observe NaN for the
 * slot before the wanted origin. */
fc_status fc_forecast(fc_engine *engine, int32_t slots, fc_result *result);

/* These read the last forecast's distribution. Each array has a value for each slot of the span, and a level lies
 * between 0 and 1. Unlike `load`, the means add up to the energy that will be used. */
fc_status fc_means(const fc_engine *engine, fc_span span, fc_real *means);
fc_status fc_quantiles(const fc_engine *engine, fc_span span, fc_real level, fc_real *loads);
fc_status fc_peak(fc_engine *engine, fc_span span, fc_side side, fc_real level, fc_outlook *outlook);
/* Limits are sizes, never negative. It fills each slot's chance of passing, and its expected load beyond the limit. */
fc_status fc_risk(fc_engine *engine, fc_span span, fc_side side, const fc_real *limits, fc_real *chances,
                  fc_real *excesses, fc_danger *danger);

/* Take in every slot's measured load, air and top oil; NaN for what is missing. A missing load counts as the last. */
fc_status fc_follow_heat(const fc_engine *engine, const fc_transformer *transformer, fc_heat *heat, fc_real load,
                         fc_real air, fc_real top_oil);
/* Run the transformer over the last forecast. `air` has each slot from the origin to the span's end, or NaN. */
fc_status fc_heat_ahead(fc_engine *engine, const fc_transformer *transformer, const fc_heat *heat, const fc_real *air,
                        fc_span span, fc_real level, fc_heat_outlook *outlook);

/* Return a bit for each known input that the last forecast lacked, which makes its fallback NO_WEATHER. */
uint32_t fc_missing_inputs(const fc_engine *engine);

/* Put a checksum on the state buffer. Until the next input or reading, its first `state_size` bytes are a saved state. */
fc_status fc_seal(fc_engine *engine);

/* Return the first slot not yet observed, or -1 while a cold bundle has been given no time. */
int64_t fc_next_time(const fc_engine *engine);

/* Return the condition of the last slot's reading. */
fc_condition fc_last_condition(const fc_engine *engine);

/* Explain a status in words. */
const char *fc_explain(fc_status status);

#ifdef __cplusplus
}
#endif
#endif
