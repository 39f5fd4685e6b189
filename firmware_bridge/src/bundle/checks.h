/* The kernels check no index, so a model and a state must pass these checks before they run on them. */
#ifndef FC_CHECKS_H
#define FC_CHECKS_H

#include "../sizes.h"

#define REQUIRE(holds)                   \
    do {                                 \
        if (!(holds)) return FC_INVALID; \
    } while (0)

/* Pass a failure on to the caller. */
#define TRY(call)                             \
    do {                                      \
        fc_status failure = (call);           \
        if (failure != FC_OK) return failure; \
    } while (0)

static inline bool within(int64_t value, int64_t lowest, int64_t highest) {
    return lowest <= value && value <= highest;
}

static fc_status check_fitted(const Bank *bank) {
    bool clustered = bank->membership == MEMBERSHIP_CLUSTERS, daily = bank->output != OUTPUT_SLOT;
    REQUIRE(clustered || bank->membership == MEMBERSHIP_LABELS);
    REQUIRE(within(bank->regressors, 1, MOST_REGRESSORS) && within(bank->premises, 1, MOST_PREMISES));
    REQUIRE(within(bank->holidays, 0, HOLIDAY) && bank->update != UPDATE_FIXED);
    REQUIRE(bank->memory_days > 1 && 0 <= bank->stress && isfinite(bank->stress));
    REQUIRE(!clustered || (1 < bank->fuzziness && isfinite(bank->fuzziness)));
    if (bank->update == UPDATE_EVOLVING) REQUIRE(clustered && daily && bank->cluster_days > 1 && bank->tolerance > 0);
    if (bank->update == UPDATE_EMOTIONAL) REQUIRE(!daily && 0 < bank->rate && isfinite(bank->rate));
    return FC_OK;
}

static fc_status check_plain(const Bank *bank) {
    REQUIRE(bank->membership <= MEMBERSHIP_HOUR_TRIANGLES && (bank->update <= UPDATE_RLS || bank->update == UPDATE_FIXED));
    REQUIRE(!bank->output && !bank->regressors && !bank->premises && !bank->holidays);
    return FC_OK;
}

static fc_status check_banks(const Bank *banks, int count) {
    REQUIRE(within(count, 1, MOST_BANKS));
    for (int index = 0; index < count; index++) {
        const Bank *bank = &banks[index];
        if (!within(bank->inputs, 0, INPUTS_END - 1) || !within(bank->membership, 0, MEMBERSHIP_END - 1) ||
            !within(bank->update, 0, UPDATE_END - 1) || !within(bank->output, 0, OUTPUT_END - 1))
            return FC_TOO_NEW;
        REQUIRE(within(bank->rules, 1, MOST_RULES));
        bool needs_parent = bank->inputs == INPUTS_RESIDUALS || bank->inputs == INPUTS_PARTS;
        REQUIRE(within(bank->parent, needs_parent ? 0 : -1, index - 1));
        REQUIRE(R(bank->rules) / 12 < R(bank->memory_days) && 0 < bank->ridge && isfinite(bank->ridge));
        TRY(bank->inputs == INPUTS_SIGNALS ? check_fitted(bank) : check_plain(bank));
    }
    return FC_OK;
}

static fc_status check_terms(const Model *model) {
    for (const Term *term = model->terms; term < model->terms + model->term_count; term++) {
        if (!within(term->signal, 0, SIGNALS - 1)) return FC_TOO_NEW;
        REQUIRE(isfinite(term->centre) && isfinite(term->scale) && term->scale > 0);
    }
    for (int i = 0; i < model->constant_count; i++) REQUIRE(isfinite(model->constants[i]));
    for (int label = SPECIALITY_WEIGHTS; label < model->constant_count; label += LABEL_SIZE)
        REQUIRE(model->constants[label + 1] > 0 && model->constants[label + 2] >= 0); /* its width and its split */
    return FC_OK;
}

static fc_status check_site(const Site *site) {
    REQUIRE(site->step >= SHORTEST_STEP && HOUR % site->step == 0);
    REQUIRE(within(site->phase, 0, site->step - 1));
    REQUIRE(within(site->weather, 0, (1 << FC_WEATHER_NAMES) - 1));
    REQUIRE((isnan(site->latitude) && isnan(site->longitude)) ||
            (fabsf(site->latitude) <= 90 && fabsf(site->longitude) <= 180));
    REQUIRE(0 <= site->profile_error && isfinite(site->profile_error));
    return FC_OK;
}

static fc_status check_shape(const Shape *shape) {
    REQUIRE(within(shape->fixed_mixer, 0, 1));
    REQUIRE(within(shape->practice_stride, 1, LEADS) && within(shape->event_names, 0, MOST_EVENT_NAMES));
    REQUIRE(within(shape->past_days, LEAST_PAST_DAYS, MOST_PAST_DAYS));
    REQUIRE(within(shape->days_ahead, 1, LAPSE_DAYS) && within(shape->days_behind, 0, LAPSE_DAYS - shape->days_ahead));
    REQUIRE(within(shape->horizon_hours, PRACTICE_HORIZON_HOURS, 24 * shape->days_ahead));
    return FC_OK;
}

/* The weather comes first, in its order, and holds all that the site says it has. */
static fc_status check_inputs(const Model *model) {
    int weather = 0, known = 0;
    for (int i = 0; i < model->input_count; i++) {
        int kind = model->inputs[i].kind;
        if (!within(kind, 0, KIND_END - 1)) return FC_TOO_NEW;
        if (kind < WEATHER_KINDS) REQUIRE(known == 0 && weather < 1 << kind);
        if (kind < WEATHER_KINDS) weather |= 1 << kind;
        else known++;
        const Input *input = &model->inputs[i];
        float others = input->centre * 0 + input->lowest * 0 + input->highest * 0 + input->bend * 0; /* NaN or 0 */
        if (kind == KIND_AMOUNT)
            REQUIRE(others == 0 && input->scale > 0 && input->low > 0 && input->lowest <= input->highest);
    }
    REQUIRE(known <= MOST_KNOWN && (model->site.weather & ~weather) == 0);
    return FC_OK;
}

/* The codes rise, none that is needed is left out, and each known section has its size. */
static fc_status check_sections(const Model *model) {
    int next = 0;
    REQUIRE(model->section_count <= MOST_ARRAYS);
    for (int index = 0; index < model->section_count; index++) {
        Section section = model->sections[index];
        REQUIRE(section.code >= next && section.code < INT32_MAX && within(section.count, 0, MOST_SECTION));
        REQUIRE(section.code >= KNOWN_SECTIONS || section.count == facts_of(model, section.code).count);
        for (; next < section.code && next < KNOWN_SECTIONS; next++) REQUIRE(facts_of(model, next).optional);
        next = section.code + 1;
    }
    for (; next < KNOWN_SECTIONS; next++) REQUIRE(facts_of(model, next).optional);
    return FC_OK;
}

static fc_status check_leads(const int32_t *table) {
    REQUIRE(table[0] == 0);
    for (int lead_at = 1; lead_at < LEADS; lead_at++)
        REQUIRE(within(table[lead_at], table[lead_at - 1], table[lead_at - 1] + 1));
    return FC_OK;
}

static fc_status check_tables(const Model *model) {
    REQUIRE(within(model->site.mixes, 0, 1));
    REQUIRE(model->zone_count > 0 && within(model->origins, 1, MOST_PRACTICE_HOURS));
    for (int i = 0; i < model->zone_count; i++) {
        REQUIRE(i == 0 || model->zone_times[i] > model->zone_times[i - 1]);
        REQUIRE(within(model->zone_offsets[i], -LARGEST_OFFSET, LARGEST_OFFSET));
    }
    for (int i = 0; i < model->origins; i++)
        REQUIRE(within(model->practice_hours[i], i ? model->practice_hours[i - 1] + 1 : 0, 23));
    TRY(check_leads(model->lead_groups));
    TRY(check_leads(model->lead_bands));
    for (int i = 0; i < 7 * DAY / model->site.step; i++) REQUIRE(isfinite(model->profile[i]));
    return FC_OK;
}

static fc_status check_clock(const Model *model, const State *state) {
    const Clock *clock = state->clock;
    const int64_t slots[] = {clock->next, clock->good_until, clock->flat_since, clock->shift_since, clock->step_since};
    int64_t last_slot = LAST_TIME / model->site.step, latest = min_long(clock->next, last_slot);
    for (size_t i = 0; i < sizeof slots / sizeof *slots; i++) REQUIRE(slots[i] == NEVER || within(slots[i], 0, latest));
    for (int practice = 0; practice < model->practices; practice++)
        REQUIRE(state->practice_origins[practice] == NEVER || within(state->practice_origins[practice], 0, latest));
    REQUIRE(within(clock->readings, 0, last_slot) && within(clock->doubts, 0, last_slot));
    REQUIRE(within(clock->condition, FC_READING_OK, FC_READING_OUTAGE));
    REQUIRE(within(clock->day, -1, LAST_TIME / DAY + 1));
    return FC_OK;
}

/* The buffer is only read. */
static fc_status check_state(const Model *model, const void *buffer, size_t size) {
    State state;
    REQUIRE(buffer && size == state_in(model, NULL, &state));
    state_in(model, (void *)(uintptr_t)buffer, &state);
    TRY(check_clock(model, &state));
    REQUIRE(state.level->scale > 0);
    const unsigned char *at = buffer;
    for (int index = 0; index < model->section_count; index++) {
        Section section = model->sections[index];
        SectionFacts facts = facts_of(model, section.code);
        const Real *values = (const void *)at;
        for (int i = 0; i < section.count && !facts.integers; i++)
            REQUIRE(isfinite(values[i]) || (isnan(values[i]) && facts.may_miss));
        at += section_size(model, section);
    }
    return FC_OK;
}

#endif
