/* The kernels are compiled in one precision, and with Python's rules for division and for min and max.
 *
 * Every kernel is static, and feedercast.c includes them all, so their short names never meet the firmware's.
 */
#ifndef FC_COMPILER_H
#define FC_COMPILER_H

#include <math.h>
#include <stdbool.h>
#include <string.h>

#include "feedercast.h"

#if defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__
#error "a missing value is NaN: compile feedercast without -ffast-math and -ffinite-math-only"
#endif

typedef fc_real Real;

typedef struct {
    Real first, second;
} Pair;

/* R casts a number to the engine's precision. A bare 0.3 would bring software doubles into a float32 build. */
#define R(number) ((Real)(number))
#define MISSING R(NAN)
#define ENDLESS R(INFINITY)
#define PI R(3.14159265358979323846)

/* This stands before a loop whose rounds share no memory, so that it can run in vectors. */
#if defined(__clang__)
#define INDEPENDENT _Pragma("clang loop vectorize(assume_safety)")
#elif defined(__GNUC__)
#define INDEPENDENT _Pragma("GCC ivdep")
#else
#define INDEPENDENT
#endif

#ifdef FC_FLOAT32
#define LIBM(name) name##f
#else
#define LIBM(name) name
#endif
#define ABS LIBM(fabs)
#define COPYSIGN LIBM(copysign)
#define COS LIBM(cos)
#define EXP LIBM(exp)
#define LOG LIBM(log)
#define POW LIBM(pow)
#define SIN LIBM(sin)
#define SQRT LIBM(sqrt)

/* Unlike fmin and fmax, these keep a NaN that comes first. */
static inline Real min_real(Real a, Real b) { return b < a ? b : a; }
static inline Real max_real(Real a, Real b) { return b > a ? b : a; }

static inline int min_int(int a, int b) { return b < a ? b : a; }
static inline int max_int(int a, int b) { return b > a ? b : a; }
static inline int64_t min_long(int64_t a, int64_t b) { return b < a ? b : a; }
static inline int64_t max_long(int64_t a, int64_t b) { return b > a ? b : a; }

/* These round down, also below zero. The divisor is positive. */
static inline int floor_div(int number, int divisor) { return number / divisor - (number % divisor < 0); }
static inline int floor_mod(int number, int divisor) { return number % divisor + (number % divisor < 0 ? divisor : 0); }

/* Slots and days fit 32 bits, which a small processor divides far faster. */
static inline bool is_small(int64_t number) { return (uint64_t)number <= UINT32_MAX; }
static int64_t floor_div_wide(int64_t number, int divisor) { return number / divisor - (number % divisor < 0); }
static inline int64_t floor_div_long(int64_t number, int divisor) {
    return is_small(number) ? (uint32_t)number / (uint32_t)divisor : floor_div_wide(number, divisor);
}
static inline int floor_mod_long(int64_t number, int divisor) {
    if (is_small(number)) return (int)((uint32_t)number % (uint32_t)divisor);
    return (int)(number - floor_div_wide(number, divisor) * divisor);
}

static inline Real squared(Real value) { return value * value; }

static inline Real sum(const Real *values, int count) {
    Real total = 0;
    for (int i = 0; i < count; i++) total += values[i];
    return total;
}

#endif
