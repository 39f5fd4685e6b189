/* This builds the engine again for processors with wide vectors. On 64-bit ARM the plain build already uses NEON. */
#if defined(__x86_64__) && defined(__GNUC__) && !defined(__clang__)
#pragma GCC target("avx2")
#pragma GCC diagnostic ignored "-Wunused-function"
#include "verbs.h"

/* With AVX-512 the scenarios take half the time. The other verbs gain nothing. */
__attribute__((flatten, target("avx512f,avx512vl,prefer-vector-width=512")))
static void play_wider(const double *knots, int slots, const double *correlations, int per_hour, double sign,
                       const double *limits, int limit_count, double *table) {
    play_scenarios(knots, slots, correlations, per_hour, sign, limits, limit_count, table);
}

const Verbs AVX2_VERBS = VERBS_WITH(play_scenarios), AVX512_VERBS = VERBS_WITH(play_wider);
#endif
