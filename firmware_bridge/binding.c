/* binding.py calls these. It has checked the bundle, the state and the times, so they go straight to the verbs. */
#include "decimals.h"
#include "src/bundle/arrays.h"
#include "src/generated/heat/allowed.h"
#include "src/generated/heat/readings.h"
#include "src/generated/heat/scenarios.h"
#include "verbs.h"

extern const Verbs AVX2_VERBS, AVX512_VERBS; /* of wide.c */
static const Verbs VERBS = VERBS_WITH(play_scenarios), *verbs = &VERBS;

/* Use the processor's widest vectors of up to that many bits, and return their width. The results are the same. */
static int binding_use_vectors(int most_bits) {
    verbs = &VERBS;
#ifdef HAS_WIDE_VERBS
    if (most_bits >= 512 && __builtin_cpu_supports("avx512vl")) return verbs = &AVX512_VERBS, 512;
    if (most_bits >= 256 && __builtin_cpu_supports("avx2")) return verbs = &AVX2_VERBS, 256;
#endif
    return 0;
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
