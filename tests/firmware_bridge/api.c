/* The promises of feedercast.h. Standard input holds a trained bundle, a cold one, and one of the other precision. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "files.h"

#define DAY 86400

typedef struct {
    fc_memory memory;
    fc_info info;
    fc_engine *engine;
} Site;

static const fc_real WEATHER[FC_WEATHER_NAMES] = {5, 100, 4, 80, 0};

static Site started(const void *bundle, size_t size) {
    Site site;
    EXPECT(fc_inspect(bundle, size, &site.info) == FC_OK);
    size_t state = site.info.state_size, work = site.info.work_size;
    site.memory = (fc_memory){bundle, size, malloc(state), state, malloc(work), work};
    EXPECT(fc_start(&site.memory, &site.engine) == FC_OK);
    return site;
}

static void stop(Site site) {
    free(site.memory.state);
    free(site.memory.work);
}

static int same_state(Site one, Site other) {
    EXPECT(fc_seal(one.engine) == FC_OK && fc_seal(other.engine) == FC_OK);
    return !memcmp(one.memory.state, other.memory.state, one.info.state_size);
}

static void live(Site site, int days) {
    for (int left = days * DAY / site.info.step; left > 0; left--) {
        int64_t time = fc_next_time(site.engine);
        EXPECT(fc_set_weather(site.engine, time, WEATHER) == FC_OK);
        EXPECT(fc_observe(site.engine, time, (fc_real)(400 + time % DAY / 400 + time / DAY % 5)) == FC_OK);
    }
}

static fc_result sound_forecast(Site site) {
    fc_result result;
    EXPECT(fc_forecast(site.engine, site.info.most_slots, &result) == FC_OK);
    EXPECT(result.origin == fc_next_time(site.engine) && result.slots == site.info.most_slots);
    for (int slot = 0; slot < result.slots; slot++) {
        const fc_real *quantiles = result.quantiles + slot * FC_LEVELS;
        EXPECT(isfinite(result.load[slot]) && isfinite(quantiles[FC_Q05]) && isfinite(quantiles[FC_Q95]));
        for (int level = 1; level < FC_LEVELS; level++) EXPECT(quantiles[level - 1] <= quantiles[level]);
    }
    return result;
}

static void bad_memory_is_refused(const void *bundle, size_t size) {
    Site site = started(bundle, size);
    fc_memory bad[8];
    for (int i = 0; i < 8; i++) bad[i] = site.memory;
    bad[0].bundle = NULL;
    bad[1].state = NULL;
    bad[2].work = NULL;
    bad[3].state_size--;
    bad[4].work_size--;
    bad[5].bundle = (const char *)bundle + 4;
    bad[6].state = (char *)site.memory.state + 4;
    bad[7].work = (char *)site.memory.work + 4;
    for (int i = 0; i < 8; i++) {
        fc_status expected = i < 3 ? FC_BAD_ARGUMENT : FC_BAD_MEMORY;
        EXPECT(fc_start(&bad[i], &site.engine) == expected && fc_resume(&bad[i], &site.engine) == expected);
    }
    EXPECT(fc_start(NULL, &site.engine) == FC_BAD_ARGUMENT && fc_start(&site.memory, NULL) == FC_BAD_ARGUMENT);
    EXPECT(fc_inspect(bundle, size, NULL) == FC_BAD_ARGUMENT);
    EXPECT(fc_inspect(bundle, size - 1, &site.info) == FC_DAMAGED);
    EXPECT(fc_inspect(site.memory.state, site.memory.state_size, &site.info) == FC_NOT_RECOGNISED);
    stop(site);
}

static void refused_calls_and_forecasts_change_nothing(const void *bundle, size_t size) {
    Site site = started(bundle, size), untouched = started(bundle, size);
    fc_engine *engine = site.engine;
    int64_t next = fc_next_time(engine);
    const int64_t wrong[] = {INT64_MIN, -site.info.step, 0, next + 1, next * 1000, INT64_MAX};
    for (size_t i = 0; i < sizeof wrong / sizeof *wrong; i++) {
        EXPECT(fc_observe(engine, wrong[i], 1) == FC_BAD_TIME);
        EXPECT(fc_set_weather(engine, wrong[i], WEATHER) == FC_BAD_TIME);
    }
    EXPECT(fc_observe(engine, next - site.info.step, 1) == FC_PAST);
    EXPECT(fc_set_weather(engine, next - site.info.step, WEATHER) == FC_PAST);
    EXPECT(fc_set_weather(engine, next + 7 * DAY, WEATHER) == FC_TOO_FAR);

    EXPECT(fc_set_known(engine, next, 0, 1) == FC_BAD_ARGUMENT && fc_set_known(NULL, next, 0, 1) == FC_BAD_ARGUMENT);

    const fc_event sound = {next, next + DAY, fc_event_name("fair"), 50, 0, 0};
    fc_event bad[][2] = {{sound, sound}, {sound, sound}, {sound, sound}, {sound, sound}, {sound, sound}};
    bad[0][1].start--;
    bad[1][1].end = next;
    bad[2][1].name = 0;
    bad[3][1].add = NAN;
    bad[4][1].share = INFINITY;
    for (int i = 0; i < 5; i++) EXPECT(fc_set_events(engine, bad[i], 2) == FC_BAD_ARGUMENT);
    EXPECT(fc_set_events(engine, &sound, -1) == FC_BAD_ARGUMENT && fc_set_events(engine, NULL, 1) == FC_BAD_ARGUMENT);
    EXPECT(fc_set_events(NULL, &sound, 1) == FC_BAD_ARGUMENT && fc_set_events(engine, NULL, 0) == FC_OK);
    EXPECT(fc_event_name("FAIR") == sound.name && fc_event_name("fain") != sound.name && fc_missing_inputs(NULL) == 0);

    fc_result result;
    EXPECT(fc_forecast(engine, 0, &result) == FC_BAD_ARGUMENT);
    EXPECT(fc_forecast(engine, site.info.most_slots + 1, &result) == FC_BAD_ARGUMENT);
    EXPECT(fc_forecast(engine, 1, NULL) == FC_BAD_ARGUMENT && fc_forecast(NULL, 1, &result) == FC_BAD_ARGUMENT);
    EXPECT(fc_set_weather(engine, next, NULL) == FC_BAD_ARGUMENT && fc_observe(NULL, next, 1) == FC_BAD_ARGUMENT);
    EXPECT(fc_seal(NULL) == FC_BAD_ARGUMENT && fc_next_time(NULL) == -1);
    EXPECT(sound_forecast(site).fallback == FC_FALLBACK_NO_WEATHER);
    EXPECT(same_state(site, untouched));
    stop(site);
    stop(untouched);
}

enum { SPAN = 12 };

static int all_readers_give(fc_status status, fc_engine *engine, fc_span span) {
    fc_real limits[SPAN] = {0}, one[SPAN], other[SPAN];
    fc_outlook outlook;
    fc_danger danger;
    return fc_means(engine, span, one) == status && fc_quantiles(engine, span, (fc_real)0.5, one) == status &&
           fc_peak(engine, span, FC_IMPORT, (fc_real)0.5, &outlook) == status &&
           fc_risk(engine, span, FC_EXPORT, limits, one, other, &danger) == status;
}

static void only_the_last_forecast_can_be_read(const void *bundle, size_t size) {
    Site site = started(bundle, size);
    fc_engine *engine = site.engine;
    fc_result result;
    const fc_span span = {3, SPAN}, outside[] = {{-1, 2}, {0, 0}, {4, SPAN}, {INT32_MAX, INT32_MAX}, {1, INT32_MIN}};
    EXPECT(all_readers_give(FC_NO_FORECAST, engine, span) && all_readers_give(FC_BAD_ARGUMENT, NULL, span));
    EXPECT(fc_forecast(engine, 3 + SPAN, &result) == FC_OK && all_readers_give(FC_OK, engine, span));
    for (int i = 0; i < 5; i++) EXPECT(all_readers_give(FC_BAD_ARGUMENT, engine, outside[i]));

    fc_real limits[SPAN] = {0}, one[SPAN], other[SPAN];
    fc_outlook outlook;
    fc_danger danger;
    const fc_real no_levels[] = {0, 1, 90, (fc_real)NAN}, no_limits[] = {-1, (fc_real)NAN};
    for (int i = 0; i < 4; i++) {
        EXPECT(fc_quantiles(engine, span, no_levels[i], one) == FC_BAD_ARGUMENT);
        EXPECT(fc_peak(engine, span, FC_IMPORT, no_levels[i], &outlook) == FC_BAD_ARGUMENT);
    }
    EXPECT(fc_means(engine, span, NULL) == FC_BAD_ARGUMENT);
    EXPECT(fc_peak(engine, span, (fc_side)2, (fc_real)0.5, &outlook) == FC_BAD_ARGUMENT);
    EXPECT(fc_risk(engine, span, FC_IMPORT, limits, one, NULL, &danger) == FC_BAD_ARGUMENT);
    for (int i = 0; i < 2; i++) {
        limits[SPAN - 1] = no_limits[i];
        EXPECT(fc_risk(engine, span, FC_IMPORT, limits, one, other, &danger) == FC_BAD_ARGUMENT);
    }
    live(site, 1);
    EXPECT(all_readers_give(FC_NO_FORECAST, engine, span));

    /* The scenarios share the work space with the result, which must outlast them. */
    result = sound_forecast(site);
    size_t bytes = (size_t)result.slots * FC_LEVELS * sizeof(fc_real);
    void *before = memcpy(malloc(bytes), result.quantiles, bytes);
    EXPECT(all_readers_give(FC_OK, engine, span) && !memcmp(before, result.quantiles, bytes));
    free(before);
    stop(site);
}

static void a_sealed_state_resumes(const void *bundle, size_t size, Site other) {
    Site unbroken = started(bundle, size), restarted = started(bundle, size);
    live(unbroken, 3);
    memcpy(restarted.memory.state, unbroken.memory.state, unbroken.info.state_size);
    EXPECT(fc_resume(&restarted.memory, &restarted.engine) == FC_DAMAGED);

    fc_seal(unbroken.engine);
    memcpy(restarted.memory.state, unbroken.memory.state, unbroken.info.state_size);
    memset(restarted.memory.work, 0xFF, restarted.info.work_size);
    EXPECT(fc_resume(&restarted.memory, &restarted.engine) == FC_OK);
    live(unbroken, 3);
    live(restarted, 3);
    EXPECT(same_state(unbroken, restarted));

    other.memory.state = calloc(other.memory.state_size += unbroken.info.state_size, 1);
    memcpy(other.memory.state, unbroken.memory.state, unbroken.info.state_size);
    EXPECT(fc_resume(&other.memory, &other.engine) == FC_OTHER_BUNDLE);
    free(other.memory.state);
    memset(restarted.memory.state, 0xFF, restarted.info.state_size); /* erased flash */
    EXPECT(fc_resume(&restarted.memory, &restarted.engine) == FC_NOT_RECOGNISED);
    stop(unbroken);
    stop(restarted);
}

static void wild_values_leave_a_state_that_resumes(const void *bundle, size_t size) {
    const fc_real wild[] = {(fc_real)NAN, (fc_real)INFINITY, -FLT_MAX, (fc_real)9e14, FLT_MIN, 0, -500};
    const int count = (int)(sizeof wild / sizeof *wild);
    Site site = started(bundle, size);
    EXPECT(fc_observe(site.engine, fc_next_time(site.engine), (fc_real)9e14) == FC_OK);
    EXPECT(fc_last_condition(site.engine) == FC_READING_SPIKE);
    /* Each lasts longer than the guard's patience. */
    for (int kind = 0; kind < count; kind++) {
        for (int slot = 0; slot < 9 * DAY / site.info.step; slot++) {
            fc_real value = wild[slot % count], weather[] = {value, value, value, value, value};
            int64_t time = fc_next_time(site.engine);
            EXPECT(fc_set_weather(site.engine, time, weather) == FC_OK);
            EXPECT(fc_observe(site.engine, time, wild[kind]) == FC_OK);
        }
        sound_forecast(site);
        EXPECT(fc_seal(site.engine) == FC_OK && fc_resume(&site.memory, &site.engine) == FC_OK);
    }
    stop(site);
}

static void the_last_slot_of_all_resumes(const void *bundle, size_t size) {
    Site site = started(bundle, size);
    int64_t last = (INT64_C(1) << 35) / site.info.step * site.info.step - site.info.step;
    EXPECT(fc_observe(site.engine, last, (fc_real)NAN) == FC_OK);
    EXPECT(sound_forecast(site).fallback == FC_FALLBACK_PROFILE);
    EXPECT(fc_observe(site.engine, last + site.info.step, 1) == FC_BAD_TIME);
    EXPECT(fc_seal(site.engine) == FC_OK && fc_resume(&site.memory, &site.engine) == FC_OK);
    stop(site);
}

static void a_cold_bundle_starts_at_its_first_time(Site cold) {
    fc_result result;
    EXPECT(fc_next_time(cold.engine) == -1 && fc_forecast(cold.engine, 1, &result) == FC_NOT_STARTED);
    EXPECT(fc_observe(cold.engine, 20000 * (int64_t)DAY, (fc_real)NAN) == FC_OK);
    EXPECT(sound_forecast(cold).fallback == FC_FALLBACK_PROFILE);
    live(cold, 4);
    result = sound_forecast(cold);
    EXPECT(result.fallback == FC_FALLBACK_NO_WEATHER && 350 < result.load[0] && result.load[0] < 650);
}

static void a_transformer_refuses_what_it_cannot_use(const void *bundle, size_t size) {
    Site site = started(bundle, size);
    const fc_transformer unit = {{300, 55, 23, 5, (fc_real)0.8, (fc_real)1.6, 1, 180, 8, 90, 0, 35, 0,
                                  120, 105, 1.5}};
    const fc_transformer blank = {{0}};
    fc_heat heat = {0, 0, 0, {0}}, erased;
    fc_real air[30], curves[3][24];
    fc_heat_outlook out = {curves[0], curves[1], curves[2], 0, 0, 0, {0}}, nowhere = {NULL, NULL, NULL, 0, 0, 0, {0}};
    const fc_span day = {6, 24};
    const fc_real level = (fc_real)0.9;
    for (int slot = 0; slot < 30; slot++) air[slot] = slot % 2 ? (fc_real)NAN : 20;
    memset(&erased, 0xFF, sizeof erased);

    EXPECT(fc_heat_ahead(site.engine, &unit, &heat, air, day, level, &out) == FC_NO_FORECAST);
    sound_forecast(site);
    EXPECT(fc_heat_ahead(site.engine, &unit, &heat, air, day, level, &out) == FC_NOT_STARTED);
    EXPECT(fc_follow_heat(site.engine, &blank, &heat, 300, 20, (fc_real)NAN) == FC_BAD_ARGUMENT);
    EXPECT(fc_follow_heat(site.engine, &unit, &erased, 300, 20, (fc_real)NAN) == FC_BAD_ARGUMENT);
    EXPECT(fc_follow_heat(site.engine, &unit, &heat, -300, 20, (fc_real)NAN) == FC_OK);
    EXPECT((fc_real)97.9 < heat.hot_spot && heat.hot_spot < (fc_real)98.1);
    EXPECT(fc_follow_heat(site.engine, &unit, &heat, (fc_real)INFINITY, (fc_real)1e30, (fc_real)INFINITY) == FC_OK);
    EXPECT(fc_heat_ahead(site.engine, &unit, &heat, air, day, 1, &out) == FC_BAD_ARGUMENT);
    EXPECT(fc_heat_ahead(site.engine, &unit, &heat, air, day, level, &nowhere) == FC_BAD_ARGUMENT);
    EXPECT(fc_heat_ahead(site.engine, &unit, &heat, air, day, level, &out) == FC_OK);
    EXPECT(out.hottest > 120 && out.chance > (fc_real)0.9 && out.ageing_hours > 24);
    for (int slot = 0; slot < 24; slot++)
        EXPECT(out.hot_spots[slot] <= out.hottest && out.ceilings[slot] <= out.allowed[slot] + (fc_real)0.01);
    stop(site);
}

int main(void) {
    size_t size, cold_size, foreign_size;
    void *bundle = next_file(&size), *cold_bundle = next_file(&cold_size), *foreign = next_file(&foreign_size);
    Site cold = started(cold_bundle, cold_size);

    bad_memory_is_refused(bundle, size);
    refused_calls_and_forecasts_change_nothing(bundle, size);
    only_the_last_forecast_can_be_read(bundle, size);
    a_sealed_state_resumes(bundle, size, cold);
    wild_values_leave_a_state_that_resumes(bundle, size);
    the_last_slot_of_all_resumes(bundle, size);
    a_transformer_refuses_what_it_cannot_use(bundle, size);
    a_cold_bundle_starts_at_its_first_time(cold);
    EXPECT(fc_inspect(foreign, foreign_size, &cold.info) == FC_WRONG_PRECISION);

    Site site = started(bundle, size);
    printf("%lu %lu\n", (unsigned long)site.info.state_size, (unsigned long)site.info.work_size);
    stop(site);
    stop(cold);
    free(bundle);
    free(cold_bundle);
    free(foreign);
    return 0;
}
