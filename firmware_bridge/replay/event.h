/* A replay plays events to the engine, and writes down the forecasts. The desk's end is tools/firmware/tape.py. */
#ifndef FC_EVENT_H
#define FC_EVENT_H

#include "feedercast.h"

enum { EVENT_WEATHER, EVENT_FORECAST, EVENT_LOAD, EVENT_AIR, EVENT_VERBS };

typedef struct {
    int64_t time;
    int32_t verb, slots;
    fc_real load, weather[FC_WEATHER_NAMES];
} Event;

typedef void Writer(const void *data, size_t size);

static inline fc_status play(fc_engine *engine, const Event *event, fc_result *result) {
    switch (event->verb) {
        case EVENT_WEATHER: return fc_set_weather(engine, event->time, event->weather);
        case EVENT_FORECAST: return fc_forecast(engine, event->slots, result);
        case EVENT_LOAD: return fc_observe(engine, event->time, event->load);
        case EVENT_AIR: return FC_OK; /* it is for a transformer */
        default: return FC_BAD_ARGUMENT;
    }
}

/* Write a row for each slot: the fallback, the load and its quantiles. */
static inline void write_forecast(const fc_result *result, Writer *write) {
    for (int slot = 0; slot < result->slots; slot++) {
        fc_real row[2 + FC_LEVELS] = {(fc_real)result->fallback, result->load[slot]};
        for (int level = 0; level < FC_LEVELS; level++) row[2 + level] = result->quantiles[slot * FC_LEVELS + level];
        write(row, sizeof row);
    }
}

#endif
