/* Work out the sizes that follow from a bundle's tables, and lay buffers out by them. Tables are stored row by row. */
#ifndef FC_SIZES_H
#define FC_SIZES_H

#include "generated/layout.h"

/* A rule has its coefficients, the packed UD factors, the mean error, and the ridge's next index. */
static inline int rule_size(int width) { return width + width * (width + 1) / 2 + 2; }

/* A cluster has a centre, a covariance, a mass and an error. */
static inline int cluster_size(int premises) { return premises * (1 + premises) + 2; }

static int cause_count(int weather) {
    int count = CALENDAR_CAUSES;
    for (int kind = 0; kind < WEATHER_KINDS; kind++) count += (weather >> kind & 1) * WEATHER_CAUSES[kind];
    return count;
}

static int term_count(const Bank *bank) {
    return bank->inputs == INPUTS_SIGNALS ? 1 + bank->regressors + bank->premises : 0;
}

static int constant_count(const Bank *bank) {
    return bank->membership == MEMBERSHIP_LABELS ? bank->rules * bank->premises * LABEL_SIZE : 0;
}

static bool lends_residuals(const Model *model, int index) {
    for (int other = 0; other < model->bank_count; other++)
        if (model->banks[other].inputs == INPUTS_RESIDUALS && model->banks[other].parent == index) return true;
    return false;
}

static void place_banks(Model *model) {
    const int widths[] = {model->causes, RESIDUAL_INPUTS, PART_INPUTS};
    model->rows = FIRST_RESIDUAL;
    model->bank_reals = model->term_count = 0;
    model->constant_count = SPECIALITY_WEIGHTS;
    for (int index = 0; index < model->bank_count; index++) {
        const Bank *bank = &model->banks[index];
        Place *place = &model->places[index];
        int clusters = bank->membership == MEMBERSHIP_CLUSTERS ? bank->rules : 0;
        place->width = bank->inputs == INPUTS_SIGNALS ? bank->regressors : widths[bank->inputs];
        place->row = lends_residuals(model, index) ? model->rows++ : -1;
        place->outputs = bank->output == OUTPUT_DAY_SHAPE ? model->per_day : 1;
        place->start = model->bank_reals;
        place->stride = bank->update == UPDATE_FIXED ? place->width : rule_size(place->width);
        place->clusters = place->start + bank->rules * place->outputs * place->stride;
        place->holidays = place->clusters + clusters * cluster_size(bank->premises);
        place->terms = model->term_count;
        place->labels = model->constant_count;
        model->bank_reals = place->holidays + bank->holidays * (1 + place->outputs);
        place->size = model->bank_reals - place->start;
        model->term_count += term_count(bank);
        model->constant_count += constant_count(bank);
    }
}

/* Find each kind of weather among the inputs. One that no bank uses gets -1, so it never counts as missing. */
static void find_weather_columns(Model *model) {
    int used = 0;
    for (int i = 0; i < model->term_count; i++) {
        int signal = model->terms[i].signal;
        if (SIGNAL_WEATHER <= signal && signal < SIGNAL_DAY_MEAN) used |= 1 << (signal - SIGNAL_WEATHER) % WEATHER_KINDS;
    }
    for (int kind = 0; kind < WEATHER_KINDS; kind++) {
        for (int index = 0; index < model->bank_count; index++)
            used |= (model->banks[index].inputs == INPUTS_CAUSES && WEATHER_CAUSES[kind]) << kind;
        model->weather_columns[kind] = -1;
    }
    for (int column = 0; column < model->input_count; column++) {
        int kind = model->inputs[column].kind;
        if (kind < WEATHER_KINDS && (used & model->site.weather) >> kind & 1) model->weather_columns[kind] = column;
    }
}

/* A lead needs a row for each practice forecast that can begin while one waits, on a day of 23 hours too. */
static void find_pending_starts(Model *model) {
    const int32_t *hours = model->practice_hours;
    int stride = model->shape.practice_stride;
    model->pending_starts[0] = 0;
    for (int lead = 0; lead < LEADS; lead++) {
        int deepest = 0;
        for (int from = 0; from < model->origins; from++) {
            int depth = 0;
            for (int to = 0; to < model->origins; to++) depth += (lead - (hours[to] - hours[from] + 24) % 24 + 24) / 24;
            deepest = max_int(deepest, depth);
        }
        model->pending_starts[lead + 1] = model->pending_starts[lead] + (deepest + stride - 1) / stride;
    }
}

static void measure_inputs(Model *model) {
    model->ring = (model->shape.days_behind + model->shape.days_ahead) * model->per_day;
    model->known_count = model->known_width = 0;
    for (const Input *input = model->inputs; input < model->inputs + model->input_count; input++) {
        model->known_count += input->kind >= WEATHER_KINDS;
        model->known_width += input->kind == KIND_AMOUNT ? AMOUNT_INPUTS : input->kind == KIND_ANGLE ? ANGLE_INPUTS : 0;
    }
    model->known_rule = rule_size(model->known_width);
    model->causes = cause_count(model->site.weather);
    model->usual_causes = USUAL_INPUTS + model->input_count;
    model->usual_width = model->usual_causes + model->causes;
}

static void measure_practice(Model *model) {
    int width = model->mixer_width = model->bank_count + MIXER_EXTRAS;
    model->practices = 2 * model->origins + 1;
    model->groups = model->lead_groups[LEADS - 1] + 1;
    model->bands = model->lead_bands[LEADS - 1] + 1;
    model->mixer_rule = model->mixes * rule_size(width);
    model->own_mixer_rule = model->shape.fixed_mixer ? model->mixes * width : model->mixer_rule;
    model->nowcast_rule = model->mixes * rule_size(NOWCAST_INPUTS);
    model->spread_rule = rule_size(SPREAD_INPUTS);
    model->shaping_rule = rule_size(SHAPING_INPUTS);
    model->pending_width = MIXER_COLUMNS + width;
    find_pending_starts(model);
    model->pending_reals = model->pending_starts[LEADS] * model->pending_width;
}

/* Fill in the sizes of a model whose stored arrays have been checked, as a device needs them. */
static void measure(Model *model) {
    const Shape *shape = &model->shape;
    int per_day = model->per_day = DAY / model->site.step;
    model->per_hour = HOUR / model->site.step;
    model->mixes = model->site.mixes;
    model->horizon = shape->horizon_hours * model->per_hour;
    model->detailed = model->event_count = 0;
    model->events = NULL;
    measure_inputs(model);
    place_banks(model);
    measure_practice(model);
    int copied_days = model->term_count ? shape->past_days : WINDOW_DAYS;
    model->columns = (shape->past_days + 1) * per_day;
    model->window_start = (shape->past_days - copied_days) * per_day;
    model->window_days = shape->horizon_hours / 24 + 1;
    model->window_columns = (copied_days + 1 + model->window_days) * per_day;
    model->similar_days = shape->past_days - 1;
    model->cycle_lags = model->mixes ? CYCLE_HOURS * model->per_hour + 2 : 0;
    model->far_days = shape->horizon_hours > PRACTICE_HORIZON_HOURS ? model->window_days : 0;
    model->scratch = model->similar_days * STRETCH;
    model->event_names = shape->event_names;
    model->widest = max_int(max_int(model->mixer_width, SHAPING_INPUTS), model->known_width);
    model->most_rules = 0;
    for (int index = 0; index < model->bank_count; index++) {
        const Bank *bank = &model->banks[index];
        model->widest = max_int(model->widest, model->places[index].width + bank->premises);
        if (bank->inputs == INPUTS_SIGNALS) model->most_rules = max_int(model->most_rules, bank->rules);
    }
}

#define CODE_OF(name, ...) SECTION_##name,
enum { STATE_SECTIONS(CODE_OF) KNOWN_SECTIONS };

typedef struct {
    int count;
    bool integers, may_miss, optional;
} SectionFacts;

/* Return what this engine knows of a section. One from a later engine holds reals, and is carried along untouched. */
static SectionFacts facts_of(const Model *model, int code) {
#define FACTS_OF(name, count, integers, may_miss, optional) \
    if (code == SECTION_##name) return (SectionFacts){count, integers, may_miss, optional || (count) == 0};
    STATE_SECTIONS(FACTS_OF)
    return (SectionFacts){0, false, true, true};
}

static size_t section_size(const Model *model, Section section) {
    return (size_t)section.count * (facts_of(model, section.code).integers ? sizeof(int64_t) : sizeof(Real));
}

/* Name the sections of a state buffer, if one is given, and return its size in bytes. An optional section that
 * is empty is null. */
static size_t state_in(const Model *model, void *buffer, State *state) {
    size_t used = 0;
    *state = (State){0};
    for (int index = 0; index < model->section_count; index++) {
        Section section = model->sections[index];
        void *start = buffer ? (unsigned char *)buffer + used : NULL;
#define PLACE_STATE(name, size, integers, may_miss, optional) \
    if (section.code == SECTION_##name && (section.count || !optional)) state->name = start;
        STATE_SECTIONS(PLACE_STATE)
        used += section_size(model, section);
    }
    return used;
}

/* Name the sections of a work buffer, if one is given, and return its size in bytes. */
static size_t work_in(const Model *model, Real *buffer, Work *work) {
    size_t used = 0;
#define PLACE_WORK(name, count, ...)            \
    work->name = buffer ? buffer + used : NULL; \
    used += (size_t)(count);
    WORK_SECTIONS(PLACE_WORK)
    return used * sizeof(Real);
}

#endif
