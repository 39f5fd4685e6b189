/* This builds the engine again for processors with AVX2. On 64-bit ARM the plain build already uses NEON. */
#if defined(__x86_64__) && defined(__GNUC__) && !defined(__clang__)
#pragma GCC target("avx2")
#pragma GCC diagnostic ignored "-Wunused-function"
#include "verbs.h"

const Verbs AVX2_VERBS = ALL_VERBS;
#else
typedef int NoWideBuild; /* C has no empty files */
#endif
