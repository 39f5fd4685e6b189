/* This builds the scenarios again for processors with AVX-512, on which they take half the time. */
#if defined(__x86_64__) && defined(__GNUC__) && !defined(__clang__)
#pragma GCC target("avx512f,avx512vl,prefer-vector-width=512")
#pragma GCC diagnostic ignored "-Wunused-function"
#include "verbs.h"

const Verbs AVX512_VERBS = {.play_scenarios = play_scenarios}; /* the other verbs gain nothing */
#else
typedef int NoWideBuild; /* C has no empty files */
#endif
