/* The public functions check all that the caller gives, and turn seconds into slots for the kernels. */
#include "bundle/arrays.h"
#include "generated/engine/verbs.h"
#include "generated/heat/device.h"
#include "generated/heat/readings.h"

/* A state is marked as float32 by the name of its array. */
#ifdef FC_FLOAT32
#define STATE_NAME "state32"
#define OTHER_STATE_NAME "state"
#else
#define STATE_NAME "state"
#define OTHER_STATE_NAME "state32"
#endif

/* The caller's state buffer starts with this, so that it can be saved as it lies, with no second copy in RAM. */
typedef struct {
    Header header;
    Entry entries[2];
    uint32_t tag, padding;
} Envelope;

struct fc_engine {
    Model model;
    State state;
    Work work;
    Envelope *envelope;
    Real *quantiles; /* the last forecast's, as the caller is given them */
    Real *scenarios;
    int forecast;    /* its number of slots; 0 if the work space holds none */
};

/* The engine's share of the work buffer is the same on every processor, so that `feedercast export` can state it. */
typedef char EngineFits[sizeof(fc_engine) <= ENGINE_BYTES ? 1 : -1];

/* The public header must say what the kernels do. */
#define SAME(ours, theirs) ((int)(ours) == (int)(theirs))
typedef char CodesAgree[SAME(FC_WEATHER_NAMES, WEATHER_KINDS) && SAME(FC_LEVELS, LEVEL_COUNT) &&
                                SAME(FC_READING_OUTAGE, CONDITION_OUTAGE) && SAME(FC_FALLBACK_PROFILE, FALLBACK_PROFILE) &&
                                SAME(sizeof(fc_event), sizeof(Event)) && SAME(sizeof(fc_heat), sizeof(Heat)) &&
                                SAME(sizeof(fc_transformer), sizeof(Transformer)) && SAME(FC_SCENARIOS, SCENARIOS)
                            ? 1
                            : -1];

/* Return the size in bytes. A forecast's quantiles and scenarios reuse the space of the banks' walk. */
static size_t device_work_size(const Model *model) {
    size_t used = 0, before_walk = 0;
#define COUNT_WORK(name, count, ...)                                           \
    if (offsetof(Work, name) == offsetof(Work, consensus)) before_walk = used; \
    used += (size_t)(count);
    WORK_SECTIONS(COUNT_WORK)
    size_t reused = before_walk + (size_t)model->horizon * FC_LEVELS + SCENARIO_ROWS * SCENARIOS;
    return (reused > used ? reused : used) * sizeof(Real);
}

static fc_status open_bundle(const void *bundle, size_t size, Model *model, fc_info *info) {
    if (!bundle) return FC_BAD_ARGUMENT;
    if (!is_aligned(bundle)) return FC_BAD_MEMORY;
    TRY(check_container(BUNDLE_MAGIC, bundle, size));
    TRY(model_from(bundle, model));
    Array trained = array_named(bundle, STATE_NAME);
    if (!trained.data && array_named(bundle, OTHER_STATE_NAME).data) return FC_WRONG_PRECISION;
    TRY(check_state(model, trained.data, trained.size));

    const Site *site = &model->site;
    size_t state_size = sizeof(Envelope) + padded(trained.size);
    size_t work_size = ENGINE_BYTES + padded(device_work_size(model));
    *info = (fc_info){site->step, site->phase, site->weather, model->horizon, state_size, work_size};
    return FC_OK;
}

static fc_status open_memory(const fc_memory *memory, Model *model, fc_info *info) {
    if (!memory || !memory->state || !memory->work) return FC_BAD_ARGUMENT;
    TRY(open_bundle(memory->bundle, memory->bundle_size, model, info));
    bool fits = memory->state_size >= info->state_size && memory->work_size >= info->work_size;
    return fits && is_aligned(memory->state) && is_aligned(memory->work) ? FC_OK : FC_BAD_MEMORY;
}

/* A saved state names its bundle by this. An export has its own array for it, and a trained file its checksum. */
static uint32_t tag_of(const Header *bundle) {
    Array tag = array_named(bundle, "tag");
    return tag.size == sizeof(uint32_t) ? *(const uint32_t *)tag.data : bundle->checksum;
}

/* Put a checked state into the state buffer, where it may already be, and the engine into the work buffer. */
static fc_engine *assemble(const fc_memory *memory, const Model *model, const fc_info *info, Array state) {
    const Header *bundle = memory->bundle;
    fc_engine *engine = memset(memory->work, 0, info->work_size);
    unsigned char *sections = (unsigned char *)memory->state + sizeof(Envelope);
    memmove(sections, state.data, state.size);
    memset(sections + state.size, 0, info->state_size - sizeof(Envelope) - state.size);

    engine->model = *model;
    engine->envelope = memory->state;
    *engine->envelope = (Envelope){
        .header = {.version = bundle->version, .size = (uint32_t)info->state_size, .count = 2},
        .entries = {{"bundle", offsetof(Envelope, tag), sizeof(uint32_t)},
                    {STATE_NAME, sizeof(Envelope), (uint32_t)state.size}},
        .tag = tag_of(bundle),
    };
    memcpy(engine->envelope->header.magic, STATE_MAGIC, sizeof engine->envelope->header.magic);
    state_in(model, sections, &engine->state);
    Real *space = (Real *)memory->work + ENGINE_BYTES / sizeof(Real);
    work_in(model, space, &engine->work);
    engine->quantiles = engine->work.consensus;
    engine->scenarios = engine->quantiles + model->horizon * FC_LEVELS;
    fc_seal(engine);
    return engine;
}

static fc_status slot_at(const fc_engine *engine, int64_t time, int64_t *slot) {
    const Site *site = &engine->model.site;
    if (!within(time, site->step, LAST_TIME - site->step) || (time - site->phase) % site->step) return FC_BAD_TIME;
    *slot = (time - site->phase) / site->step;
    return *slot < engine->state.clock->next ? FC_PAST : FC_OK;
}

fc_status fc_inspect(const void *bundle, size_t size, fc_info *info) {
    Model model;
    return info ? open_bundle(bundle, size, &model, info) : FC_BAD_ARGUMENT;
}

fc_status fc_start(const fc_memory *memory, fc_engine **engine) {
    Model model;
    fc_info info;
    if (!engine) return FC_BAD_ARGUMENT;
    TRY(open_memory(memory, &model, &info));
    *engine = assemble(memory, &model, &info, array_named(memory->bundle, STATE_NAME));
    return FC_OK;
}

fc_status fc_resume(const fc_memory *memory, fc_engine **engine) {
    Model model;
    fc_info info;
    if (!engine) return FC_BAD_ARGUMENT;
    TRY(open_memory(memory, &model, &info));
    TRY(check_container(STATE_MAGIC, memory->state, memory->state_size));
    uint32_t ours = tag_of(memory->bundle);
    Array tag = array_named(memory->state, "bundle"), saved = array_named(memory->state, STATE_NAME);
    if (tag.size != sizeof ours || memcmp(tag.data, &ours, tag.size)) return FC_OTHER_BUNDLE;
    TRY(check_state(&model, saved.data, saved.size));
    *engine = assemble(memory, &model, &info, saved);
    return FC_OK;
}

/* Store one known input, or all the weather. */
static fc_status give(fc_engine *engine, int64_t time, const fc_real *weather, int column, fc_real value) {
    const Model *model = &engine->model;
    int64_t slot, next = engine->state.clock->next;
    TRY(slot_at(engine, time, &slot));
    if (next != NEVER && slot - next >= model->shape.days_ahead * model->per_day) return FC_TOO_FAR;
    Real values[WEATHER_KINDS + MOST_KNOWN];
    for (int i = 0; i < model->input_count; i++) {
        int kind = model->inputs[i].kind;
        values[i] = i == column ? value : weather && kind < WEATHER_KINDS ? weather[kind] : MISSING;
    }
    set_inputs(model, &engine->state, &engine->work, slot, values);
    return FC_OK;
}

fc_status fc_set_weather(fc_engine *engine, int64_t time, const fc_real weather[FC_WEATHER_NAMES]) {
    return engine && weather ? give(engine, time, weather, -1, 0) : FC_BAD_ARGUMENT;
}

fc_status fc_set_known(fc_engine *engine, int64_t time, int32_t input, fc_real value) {
    if (!engine || !within(input, 0, engine->model.known_count - 1)) return FC_BAD_ARGUMENT;
    return give(engine, time, NULL, engine->model.input_count - engine->model.known_count + (int)input, value);
}

fc_status fc_set_events(fc_engine *engine, const fc_event *events, int32_t count) {
    if (!engine || !within(count, 0, MOST_EVENTS) || (count && !events)) return FC_BAD_ARGUMENT;
    for (int32_t i = 0; i < count; i++) {
        const fc_event *event = &events[i];
        bool in_order = event->start < event->end && (i == 0 || event->start >= events[i - 1].start);
        bool is_sound = ABS(R(event->add)) < LARGEST_LOAD && ABS(R(event->share)) < LARGEST_SHARE;
        if (!in_order || !is_sound || !within(event->name, 1, EVENT_KEYS)) return FC_BAD_ARGUMENT;
    }
    engine->model.events = (const void *)events;
    engine->model.event_count = (int)count;
    return FC_OK;
}

uint32_t fc_event_name(const char *name) {
    uint32_t crc = UINT32_MAX;
    for (const unsigned char *letter = (const unsigned char *)name; letter && *letter; letter++) {
        crc ^= 'A' <= *letter && *letter <= 'Z' ? *letter + 32u : *letter;
        for (int bit = 0; bit < 8; bit++) crc = crc_step(crc);
    }
    return ~crc % EVENT_KEYS + 1;
}

fc_status fc_observe(fc_engine *engine, int64_t time, fc_real load) {
    int64_t slot;
    if (!engine) return FC_BAD_ARGUMENT;
    TRY(slot_at(engine, time, &slot));
    observe(&engine->model, &engine->state, &engine->work, slot, load);
    engine->forecast = 0;
    return FC_OK;
}

fc_status fc_forecast(fc_engine *engine, int32_t slots, fc_result *result) {
    if (!engine || !result || !within(slots, 1, engine->model.horizon)) return FC_BAD_ARGUMENT;
    if (engine->state.clock->next == NEVER) return FC_NOT_STARTED;
    engine->forecast = (int)slots;
    fc_fallback fallback = (fc_fallback)forecast(&engine->model, &engine->state, &engine->work, (int)slots);
    for (int slot = 0; slot < slots; slot++)
        memcpy(engine->quantiles + slot * FC_LEVELS, engine->work.knots + slot * KNOTS + FIRST_LEVEL,
               FC_LEVELS * sizeof(Real));
    *result = (fc_result){fc_next_time(engine), slots, fallback, engine->work.load, engine->quantiles};
    return FC_OK;
}

static fc_status knots_of(const fc_engine *engine, fc_span span, const Real **knots) {
    if (!engine) return FC_BAD_ARGUMENT;
    if (!engine->forecast) return FC_NO_FORECAST;
    if (span.first < 0 || !within(span.slots, 1, (int64_t)engine->forecast - span.first)) return FC_BAD_ARGUMENT;
    *knots = engine->work.knots + span.first * KNOTS;
    return FC_OK;
}

static bool is_level(Real level) { return 0 < level && level < 1; }

fc_status fc_means(const fc_engine *engine, fc_span span, fc_real *means) {
    const Real *knots;
    TRY(means ? knots_of(engine, span, &knots) : FC_BAD_ARGUMENT);
    fill_means(knots, (int)span.slots, means);
    return FC_OK;
}

fc_status fc_quantiles(const fc_engine *engine, fc_span span, fc_real level, fc_real *loads) {
    const Real *knots;
    TRY(loads && is_level(level) ? knots_of(engine, span, &knots) : FC_BAD_ARGUMENT);
    fill_quantiles(knots, (int)span.slots, level, loads);
    return FC_OK;
}

fc_status fc_peak(fc_engine *engine, fc_span span, fc_side side, fc_real level, fc_outlook *outlook) {
    const Real *knots;
    TRY(outlook && is_level(level) && within(side, FC_IMPORT, FC_EXPORT) ? knots_of(engine, span, &knots)
                                                                         : FC_BAD_ARGUMENT);
    int per_hour = engine->model.per_hour, slots = (int)span.slots;
    Real *table = engine->scenarios;
    play_scenarios(knots, slots, engine->work.correlations, per_hour, side == FC_IMPORT ? 1 : -1, NULL, 0, table);
    int64_t ahead = span.first + likeliest_slot(table + PEAK_SLOTS * SCENARIOS, slots, per_hour);
    *outlook = (fc_outlook){scenario_quantile(table + PEAKS * SCENARIOS, level),
                            scenario_quantile(table + SUMS * SCENARIOS, level) / R(per_hour),
                            fc_next_time(engine) + ahead * engine->model.site.step};
    return FC_OK;
}

fc_status fc_risk(fc_engine *engine, fc_span span, fc_side side, const fc_real *limits, fc_real *chances,
                  fc_real *excesses, fc_danger *danger) {
    const Real *knots;
    bool is_whole = limits && chances && excesses && danger && within(side, FC_IMPORT, FC_EXPORT);
    TRY(is_whole ? knots_of(engine, span, &knots) : FC_BAD_ARGUMENT);
    int per_hour = engine->model.per_hour, slots = (int)span.slots;
    for (int slot = 0; slot < slots; slot++)
        if (!(limits[slot] >= 0)) return FC_BAD_ARGUMENT;
    Real sign = side == FC_IMPORT ? 1 : -1, *table = engine->scenarios, share = 0;
    RiskTotals totals = fill_risks(knots, slots, sign, limits, chances, excesses);
    play_scenarios(knots, slots, engine->work.correlations, per_hour, sign, limits, slots, table);
    for (int i = 0; i < SCENARIOS; i++) share += R(table[PEAKS * SCENARIOS + i] > 0) / SCENARIOS;
    /* The scenarios are too few for a rare event, but its chance has these bounds. */
    share = min_real(max_real(share, totals.highest_chance), totals.summed_chance);
    *danger = (fc_danger){share, totals.summed_excess / R(per_hour)};
    return FC_OK;
}

/* Copy the caller's structs into the kernels' own. */
static fc_status open_heat(const fc_transformer *given, const fc_heat *kept, Transformer *transformer, Heat *heat) {
    if (!given || !kept) return FC_BAD_ARGUMENT;
    memcpy(transformer, given, sizeof *transformer);
    memcpy(heat, kept, sizeof *heat);
    bool is_finite = isfinite(sum(given->constants, FC_CONSTANTS) + sum(kept->hidden, FC_HIDDEN) + kept->top_oil);
    return is_finite && transformer->rating > 0 && transformer->oil_minutes > 0 ? FC_OK : FC_BAD_ARGUMENT;
}

fc_status fc_follow_heat(const fc_engine *engine, const fc_transformer *given, fc_heat *kept, fc_real load, fc_real air,
                         fc_real top_oil) {
    Transformer transformer;
    Heat heat;
    Real usual = 0, hot_spot;
    TRY(engine ? open_heat(given, kept, &transformer, &heat) : FC_BAD_ARGUMENT);
    follow_readings(&transformer, &heat, engine->model.per_hour, &load, 1, &usual, &air, &top_oil, &hot_spot);
    memcpy(kept, &heat, sizeof heat);
    return FC_OK;
}

fc_status fc_heat_ahead(fc_engine *engine, const fc_transformer *given, const fc_heat *kept, const fc_real *air,
                        fc_span span, fc_real level, fc_heat_outlook *out) {
    Transformer transformer;
    Heat heat;
    const Real *knots;
    bool is_whole = air && out && out->hot_spots && out->allowed && out->ceilings && is_level(level);
    TRY(is_whole ? knots_of(engine, span, &knots) : FC_BAD_ARGUMENT);
    TRY(open_heat(given, kept, &transformer, &heat));
    if (!(heat.has_started > 0)) return FC_NOT_STARTED;
    const Work *work = &engine->work;
    int first = (int)span.first, end = first + (int)span.slots;
    HeatSpan ahead = {work->knots, work->correlations, (Real *)air, engine->model.per_hour, first, end, level};
    Real whole[3];
    read_heat(&transformer, &heat, &ahead, engine->scenarios, out->hot_spots, out->allowed, out->ceilings, out->scratch,
              whole);
    out->hottest = whole[0], out->chance = whole[1], out->ageing_hours = whole[2];
    return FC_OK;
}

uint32_t fc_missing_inputs(const fc_engine *engine) {
    uint32_t missing = 0;
    for (int slot = 0; engine && slot < engine->forecast; slot++) missing |= (uint32_t)engine->work.unknown_inputs[slot];
    return missing;
}

fc_status fc_seal(fc_engine *engine) {
    if (!engine) return FC_BAD_ARGUMENT;
    engine->envelope->header.checksum = checksum_of(&engine->envelope->header);
    return FC_OK;
}

int64_t fc_next_time(const fc_engine *engine) {
    if (!engine || engine->state.clock->next == NEVER) return -1;
    return engine->state.clock->next * engine->model.site.step + engine->model.site.phase;
}

fc_condition fc_last_condition(const fc_engine *engine) {
    return engine ? (fc_condition)engine->state.clock->condition : FC_READING_MISSING;
}

const char *fc_explain(fc_status status) {
    switch (status) {
        case FC_OK: return "no error";
        case FC_BAD_ARGUMENT: return "a pointer is null, or an argument is out of range";
        case FC_BAD_MEMORY: return "a buffer is too small, or not aligned to 8 bytes";
        case FC_NOT_RECOGNISED: return "not a feedercast bundle or saved state";
        case FC_DAMAGED: return "cut off, or its checksum does not match";
        case FC_TOO_NEW: return "it needs a later engine";
        case FC_INVALID: return "a size, index or value in it is out of range";
        case FC_WRONG_PRECISION: return "a compact bundle needs FC_FLOAT32, and a full one must not have it";
        case FC_OTHER_BUNDLE: return "the saved state belongs to another bundle";
        case FC_BAD_TIME: return "the time is not the start of a slot in Unix seconds";
        case FC_PAST: return "that slot has been observed";
        case FC_TOO_FAR: return "inputs are not kept that far ahead of the next slot";
        case FC_NOT_STARTED: return "the cold bundle has been given no time yet, or the transformer no reading";
        case FC_NO_FORECAST: return "there has been no forecast since the last reading";
        case FC_TOO_OLD: return "it has an earlier format: export again, and give a saved state with --state";
    }
    return "unknown status";
}
