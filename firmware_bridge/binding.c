/* binding.py calls these. It has checked the bundle, the state and the times, so they go straight to the verbs. */
#include "decimals.h"
#include "src/bundle/arrays.h"
#include "src/generated/heat/allowed.h"
#include "src/generated/heat/readings.h"
#include "src/generated/heat/scenarios.h"
#include "verbs.h"

/* avx2.c compiles the same verbs for processors that have AVX2. */
#ifdef HAS_AVX2_VERBS
extern const Verbs AVX2_VERBS;
#endif
static const Verbs VERBS = ALL_VERBS, *verbs = &VERBS;

/* Returns whether the wide verbs are in use. Both kinds give the same bits. */
static int binding_use_vectors(int wanted) {
#ifdef HAS_AVX2_VERBS
    verbs = wanted && __builtin_cpu_supports("avx2") ? &AVX2_VERBS : &VERBS;
#endif
    return wanted && verbs != &VERBS;
}

/* Returns the reals of work space that the site needs; 0 if this engine cannot run it. */
static size_t binding_open(Binding *site, const void *bundle, void *state, size_t size) {
    Work work;
    if (model_from(bundle, &site->model) != FC_OK || state_in(&site->model, NULL, &site->state) != size) return 0;
    state_in(&site->model, state, &site->state);
    site->model.detailed = site->model.horizon;
    return work_in(&site->model, NULL, &work) / sizeof(Real);
}

static void binding_place_work(const Binding *site, double *space, Work *work) { work_in(&site->model, space, work); }

static void binding_set_events(Binding *site, const void *events, int count) {
    site->model.events = events;
    site->model.event_count = count;
}
