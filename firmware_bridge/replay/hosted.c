/* Under an operating system, play events.bin to bundle.fcb, and write forecasts.bin and state.bin. */
#include <stdio.h>
#include <stdlib.h>

#include "event.h"

static FILE *forecasts;

static void fail(const char *what, const char *why) {
    fprintf(stderr, "%s: %s\n", what, why);
    exit(1);
}

static void check(const char *what, fc_status status) {
    if (status != FC_OK) fail(what, fc_explain(status));
}

static FILE *open_file(const char *name, const char *mode) {
    FILE *file = fopen(name, mode);
    if (!file) fail(name, "cannot be opened");
    return file;
}

static void *read_file(const char *name, size_t *size) {
    FILE *file = open_file(name, "rb");
    fseek(file, 0, SEEK_END);
    *size = (size_t)ftell(file);
    rewind(file);
    void *data = malloc(*size);
    if (!data || fread(data, 1, *size, file) != *size) fail(name, "cannot be read");
    fclose(file);
    return data;
}

static void write_row(const void *data, size_t size) { fwrite(data, size, 1, forecasts); }

int main(void) {
    size_t size;
    void *bundle = read_file("bundle.fcb", &size);
    fc_info info;
    check("bundle.fcb", fc_inspect(bundle, size, &info));
    fc_memory memory = {bundle, size, malloc(info.state_size), info.state_size, malloc(info.work_size), info.work_size};
    fc_engine *engine;
    check("bundle.fcb", fc_start(&memory, &engine));

    FILE *events = open_file("events.bin", "rb"), *state = open_file("state.bin", "wb");
    forecasts = open_file("forecasts.bin", "wb");
    for (Event event; fread(&event, sizeof event, 1, events);) {
        fc_result result;
        check("events.bin", play(engine, &event, &result));
        if (event.verb == EVENT_FORECAST) write_forecast(&result, write_row);
    }
    fc_seal(engine);
    fwrite(memory.state, info.state_size, 1, state);

    free(bundle);
    free(memory.state);
    free(memory.work);
    return fclose(events) || fclose(state) || fclose(forecasts);
}
