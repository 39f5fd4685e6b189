/* binding.py calls these. It has checked the bundle, the state and the times, so they go straight to the verbs. */
#include "decimals.h"
#include "src/bundle/arrays.h"
#include "src/generated/heat/allowed.h"
#include "src/generated/heat/readings.h"
#include "src/generated/heat/scenarios.h"
#include "verbs.h"

static Verbs verbs;

/* Choose the widest vectors that the processor has, up to that many bits, and return their width; 0 for the plain
 * build. All builds give the same results. */
static int binding_use_vectors(int most_bits) {
    verbs = (Verbs)ALL_VERBS;
#ifdef HAS_WIDE_VERBS
    extern const Verbs AVX2_VERBS, AVX512_VERBS;
    if (most_bits < 256 || !__builtin_cpu_supports("avx2")) return 0;
    verbs = AVX2_VERBS;
    if (most_bits < 512 || !__builtin_cpu_supports("avx512vl")) return 256;
    verbs.play_scenarios = AVX512_VERBS.play_scenarios;
    return 512;
#else
    return 0;
#endif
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
