/* The Python extension calls the engine through a table, so that it can hold several builds and choose at run time. */
#include "src/generated/engine/verbs.h"

#if defined(__x86_64__) && defined(__GNUC__) && !defined(__clang__)
#define HAS_WIDE_VERBS
#endif

typedef struct {
    Model model;
    State state;
} Binding;

typedef struct {
    void (*set_inputs)(Binding *site, Work *work, const int64_t *slots, const double *values, size_t count);
    void (*observe)(Binding *site, Work *work, int64_t slot, double load);
    void (*observe_many)(Binding *site, Work *work, const int64_t *slots, const double *loads, size_t count);
    int (*forecast)(Binding *site, Work *work, int slots);
    void (*fill_quantiles)(const double *knots, int slots, double level, double *loads);
    void (*fill_means)(const double *knots, int slots, double *means);
    RiskTotals (*fill_risks)(const double *knots, int slots, double sign, const double *limits, double *chances,
                       double *excesses);
    void (*play_scenarios)(const double *knots, int slots, const double *correlations, int per_hour, double sign,
                           const double *limits, int limit_count, double *table);
} Verbs;

static void set_all_inputs(Binding *site, Work *work, const int64_t *slots, const double *values, size_t count) {
    for (size_t i = 0; i < count; i++)
        set_inputs(&site->model, &site->state, work, slots[i], values + i * (size_t)site->model.input_count);
}

static void observe_one(Binding *site, Work *work, int64_t slot, double load) {
    observe(&site->model, &site->state, work, slot, load);
}

static void observe_all(Binding *site, Work *work, const int64_t *slots, const double *loads, size_t count) {
    for (size_t i = 0; i < count; i++) observe_one(site, work, slots[i], loads[i]);
}

static int forecast_next(Binding *site, Work *work, int slots) {
    return forecast(&site->model, &site->state, work, slots);
}

#define VERBS_WITH(play) \
    {set_all_inputs, observe_one, observe_all, forecast_next, fill_quantiles, fill_means, fill_risks, play}
