/* This is the smallest useful program round the engine.
 *
 *     example [STATE_FILE] < lines
 *
 * A line is `load TIME VALUE`, `known TIME INPUT VALUE`, or `weather TIME` and five values, with nan for what is not
 * known. When the lines end, it prints the next 24 hours. With a state file it goes on from there, and saves to it.
 */
#include <stdbool.h>
#include <stdio.h>

#include "site_bundle.h"

static uint64_t state[SITE_STATE_SIZE / 8], work[SITE_WORK_SIZE / 8];
static const fc_memory memory = {site_bundle, sizeof site_bundle, state, sizeof state, work, sizeof work};

static bool succeeds(const char *what, fc_status status) {
    if (status != FC_OK) fprintf(stderr, "%s: %s\n", what, fc_explain(status));
    return status == FC_OK;
}

/* A saved state that is absent, damaged or another bundle's costs only what was learned since training. */
static bool resumes(const char *path, fc_engine **engine) {
    FILE *file = path ? fopen(path, "rb") : NULL;
    if (!file) return false;
    bool is_read = fread(state, 1, sizeof state, file) > 0; /* one that is cut off fails its checksum */
    fclose(file);
    return succeeds(path, is_read ? fc_resume(&memory, engine) : FC_DAMAGED);
}

static bool saves(const char *path, fc_engine *engine) {
    fc_seal(engine);
    FILE *file = fopen(path, "wb");
    bool written = file && fwrite(state, 1, sizeof state, file) == sizeof state;
    if ((file && fclose(file)) || !written) {
        perror(path);
        return false;
    }
    return true;
}

static void take_line(fc_engine *engine, const char *line) {
    long long time;
    int input;
    double v[FC_WEATHER_NAMES];
    if (sscanf(line, "load %lld %lf", &time, v) == 2) {
        succeeds("load", fc_observe(engine, time, (fc_real)v[0]));
    } else if (sscanf(line, "known %lld %d %lf", &time, &input, v) == 3) {
        succeeds("known", fc_set_known(engine, time, input, (fc_real)v[0]));
    } else if (sscanf(line, "weather %lld %lf %lf %lf %lf %lf", &time, v, v + 1, v + 2, v + 3, v + 4) == 6) {
        const fc_real weather[] = {(fc_real)v[0], (fc_real)v[1], (fc_real)v[2], (fc_real)v[3], (fc_real)v[4]};
        succeeds("weather", fc_set_weather(engine, time, weather));
    } else {
        fprintf(stderr, "not understood: %s", line);
    }
}

static bool prints_forecast(fc_engine *engine) {
    fc_result day;
    if (!succeeds("forecast", fc_forecast(engine, 24 * 3600 / SITE_STEP, &day))) return false;
    puts("time,forecast,q05,q95,fallback");
    for (int slot = 0; slot < day.slots; slot++) {
        const fc_real *quantiles = day.quantiles + slot * FC_LEVELS;
        printf("%lld,%.7g,%.7g,%.7g,%d\n", (long long)day.origin + slot * SITE_STEP, (double)day.load[slot],
               (double)quantiles[FC_Q05], (double)quantiles[FC_Q95], (int)day.fallback);
    }
    return true;
}

int main(int argc, char **argv) {
    const char *path = argc > 1 ? argv[1] : NULL;
    fc_engine *engine;
    if (!resumes(path, &engine) && !succeeds("bundle", fc_start(&memory, &engine))) return 1;
    for (char line[256]; fgets(line, sizeof line, stdin);) take_line(engine, line);
    if (path && !saves(path, engine)) return 1;
    return prints_forecast(engine) ? 0 : 1;
}
