/* On bare metal, play events.bin to the exported bundle, and write forecasts.bin, state.bin and costs.bin.
 * With a transformer, heat.bin has the last day of each forecast. */
#include <math.h>

#include "board.h"
#include "event.h"
#include "site_bundle.h"

static uint64_t state[SITE_STATE_SIZE / 8], work[SITE_WORK_SIZE / 8];
static const fc_memory memory = {site_bundle, sizeof site_bundle, state, sizeof state, work, sizeof work};
static int forecasts;

static void write_row(const void *data, size_t size) { board_write(forecasts, data, size); }

#ifdef SITE_TRANSFORMER
enum { PER_DAY = 24 * 3600 / SITE_STEP, MOST_SLOTS = 49 * 3600 / SITE_STEP };
static const fc_transformer transformer = SITE_TRANSFORMER;
static fc_heat heat;
static fc_real air[MOST_SLOTS], curves[3][PER_DAY];
static fc_heat_outlook outlook = {curves[0], curves[1], curves[2], 0, 0, 0, {0}};

static fc_status play_heat(fc_engine *engine, const Event *event) {
    static int file = -1;
    if (event->verb == EVENT_AIR && event->slots < MOST_SLOTS) air[event->slots] = event->weather[FC_TEMPERATURE];
    if (event->verb == EVENT_LOAD)
        return fc_follow_heat(engine, &transformer, &heat, event->load, event->weather[FC_TEMPERATURE], (fc_real)NAN);
    if (event->verb != EVENT_FORECAST) return FC_OK;
    fc_span day = {event->slots - PER_DAY, PER_DAY};
    fc_status status = fc_heat_ahead(engine, &transformer, &heat, air, day, (fc_real)0.9, &outlook);
    const fc_real figures[] = {heat.hot_spot, heat.aged_hours, outlook.hottest, outlook.chance, outlook.ageing_hours};
    if (file < 0) file = board_open("heat.bin", true);
    board_write(file, figures, sizeof figures);
    board_write(file, curves, sizeof curves);
    return status;
}
#else
#define play_heat(engine, event) FC_OK
#endif

static int fail(fc_status status) {
    board_print(fc_explain(status));
    return 1;
}

int main(void) {
    struct {
        uint32_t instructions[EVENT_VERBS]; /* the most that one event took, by verb */
        uint32_t stack;
    } costs = {{0}, 0};
    fc_engine *engine;
    fc_status status = fc_start(&memory, &engine);
    if (status != FC_OK) return fail(status);

    int events = board_open("events.bin", false);
    forecasts = board_open("forecasts.bin", true);
    for (Event event; board_read(events, &event, sizeof event);) {
        fc_result result;
        board_start_count();
        status = play(engine, &event, &result);
        if (status == FC_OK) status = play_heat(engine, &event);
        uint32_t spent = board_instructions();
        if (status != FC_OK) return fail(status);
        if (spent > costs.instructions[event.verb]) costs.instructions[event.verb] = spent;
        if (event.verb == EVENT_FORECAST) write_forecast(&result, write_row);
    }
    fc_seal(engine);
    board_write(board_open("state.bin", true), state, sizeof state);
    costs.stack = board_deepest_stack();
    board_write(board_open("costs.bin", true), &costs, sizeof costs);
    return 0;
}
