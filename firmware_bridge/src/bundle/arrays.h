/* Read a bundle's arrays into a model. */
#ifndef FC_ARRAYS_H
#define FC_ARRAYS_H

#include "checks.h"
#include "container.h"

/* Find an array and `count` its elements. Return null if it is missing or ends within an element. */
static const void *list_from(const Header *bundle, const char *name, size_t element, int *count) {
    Array array = array_named(bundle, name);
    *count = (int)(array.size / element);
    return array.size % element ? NULL : array.data;
}

/* Return an array of exactly that many elements, or null. */
static const void *table_from(const Header *bundle, const char *name, size_t element, int count) {
    Array array = array_named(bundle, name);
    return array.size == (size_t)count * element ? array.data : NULL;
}

static fc_status read_declarations(const Header *bundle, Model *model) {
    const Shape *shape = table_from(bundle, "shape", sizeof(Shape), 1);
    model->inputs = list_from(bundle, "inputs", sizeof(Input), &model->input_count);
    model->sections = list_from(bundle, "sections", sizeof(Section), &model->section_count);
    REQUIRE(shape && model->inputs && model->sections);
    model->shape = *shape;
    return FC_OK;
}

/* Check every size, index and value of a sound container. The model points into it. */
static fc_status model_from(const Header *bundle, Model *model) {
    const Site *site = table_from(bundle, "site", sizeof(Site), 1);
    REQUIRE(site);
    TRY(check_site(site));
    model->site = *site;
    model->zone_times = list_from(bundle, "zone_times", sizeof(int64_t), &model->zone_count);
    model->zone_offsets = table_from(bundle, "zone_offsets", sizeof(int32_t), model->zone_count);
    model->calendar = list_from(bundle, "calendar", sizeof(uint8_t), &model->calendar_days);
    model->banks = list_from(bundle, "banks", sizeof(Bank), &model->bank_count);
    model->practice_hours = list_from(bundle, "practice_hours", sizeof(int32_t), &model->origins);
    model->lead_groups = table_from(bundle, "lead_groups", sizeof(int32_t), LEADS);
    model->lead_bands = table_from(bundle, "lead_bands", sizeof(int32_t), LEADS);
    model->profile = table_from(bundle, "profile", sizeof(float), 7 * DAY / site->step);
    REQUIRE(model->zone_times && model->zone_offsets && model->calendar && model->banks && model->practice_hours &&
            model->lead_groups && model->lead_bands && model->profile);
    TRY(read_declarations(bundle, model));
    TRY(check_banks(model->banks, model->bank_count));
    TRY(check_shape(&model->shape));
    TRY(check_inputs(model));
    TRY(check_tables(model));
    measure(model);
    model->terms = table_from(bundle, "terms", sizeof(Term), model->term_count);
    model->constants = table_from(bundle, "constants", sizeof(float), model->constant_count);
    REQUIRE(model->terms && model->constants);
    REQUIRE(model->site.mixes == 0 || model->places[0].row >= 0);
    TRY(check_terms(model));
    find_weather_columns(model);
    return check_sections(model);
}

#endif
