/* Generated from kernels/core/rls.py. Do not edit. */
/* Every bank, the mixer and the spread learn by this recursive least squares, which cannot wind up.
 *
 * A rule of n inputs is one array of reals:
 *
 *     theta[n] | factors[n (n + 1) / 2] | mean absolute error | turn
 *
 * The factors hold the covariance P = U D U' column by column: the part of unit upper triangular U above the diagonal,
 * then D's element in the diagonal's place. In this form P stays positive whatever the rounding (Bierman, 1977). */
#ifndef FC_CORE_RLS_H
#define FC_CORE_RLS_H

#include "../layout.h"

/* after the factors */
#define MEAN_ERROR 0
#define TURN 1
#define ERROR_FLOOR R(0.02) /* scales; keeps a rule that has been exact from taking any reading as certain */
#define ERROR_DAYS R(30)
#define LARGEST_MISS R(4) /* mean errors; a larger one counts as this towards the mean */

static inline int factors_end(int n) {
    return n + floor_div(n * (n + 1), 2);
}

/* Add up in four sums in a fixed order, so that a processor gives the same bits with vectors as without. */
static inline Real dot(const Real *left, const Real *right, int first, int end) {
    left = left + first;
    right = right + first;
    int count = end - first;
    Real a = R(0);
    Real b = R(0);
    Real c = R(0);
    Real d = R(0);
    for (int four = 0; four < (count >> 2); four++) {
        a += left[4 * four] * right[4 * four];
        b += left[4 * four + 1] * right[4 * four + 1];
        c += left[4 * four + 2] * right[4 * four + 2];
        d += left[4 * four + 3] * right[4 * four + 3];
    }
    Real total = a + c + (b + d);
    for (int i = count & ~3; i < count; i++) {
        total += left[i] * right[i];
    }
    return total;
}

/* Take in one measurement, given f = U'x in work[0], which is zero before `first`. */
static void rls_absorb(Real *rule, int n, Real *work, int work_width, int first, Real error, Real variance, Real keep) {
    const Real *f = work;
    Real *gain = work + work_width;
    for (int i = 0; i < first; i++) {
        gain[i] = R(0);
    }
    /* gain = P x;  P = (P - gain gain' / (variance + x'P x)) / keep */
    for (int j = first; j < n; j++) {
        Real *column = rule + (n + floor_div(j * (j + 1), 2));
        Real weighted = column[j] * f[j];
        Real pull = f[j] / variance;
        INDEPENDENT for (int i = 0; i < j; i++) {
            Real above = column[i];
            column[i] = above - pull * gain[i];
            gain[i] += above * weighted;
        }
        gain[j] = weighted;
        Real before = variance;
        variance += f[j] * weighted;
        column[j] *= before / (variance * keep);
    }
    /* theta += gain error / (variance + x'P x) */
    Real step = error / variance;
    INDEPENDENT for (int i = 0; i < n; i++) {
        rule[i] += gain[i] * step;
    }
}

/* Update theta, with  R = keep R + weight x x' + (1 - keep) ridge I,  where R is the inverse of P. */
static void rls_learn(Real *rule, const Real *x, int x_len, Real error, Real weight, Real keep, Real ridge, Real *work,
        int work_width) {
    int n = x_len;
    Real *f = work;
    int turn = factors_end(x_len) + TURN;
    for (int j = 0; j < n; j++) {
        f[j] = x[j] + dot(rule + (n + j * (j + 1) / 2), x, 0, j);
    }
    rls_absorb(rule, n, work, work_width, 0, error, keep / weight, keep);
    if (keep >= R(1)) {
        return;
    }
    /* Putting the forgotten ridge back on all coordinates would cost n³. Each gets n times its share in turn, as a
     * measurement that its coefficient is zero. */
    int k = 0 <= rule[turn] && rule[turn] < R(n) ? (int)rule[turn] : 0;
    f[k] = R(1);
    for (int j = k + 1; j < n; j++) {
        f[j] = rule[n + floor_div(j * (j + 1), 2) + k];
    }
    rls_absorb(rule, n, work, work_width, k, -rule[k], R(1) / (ridge * (R(1) - keep) * R(n)), R(1));
    rule[turn] = R(k + 1);
}

/* Return Huber's weight, so that large errors pull as on a median. The sample spans `days` of the rule's time. */
static Real robust_weight(Real *rule, int n, Real error, Real days) {
    int mean = factors_end(n) + MEAN_ERROR;
    Real usual = rule[mean] + ERROR_FLOOR;
    Real size = ABS(error);
    rule[mean] += (min_real(size, LARGEST_MISS * usual) - rule[mean]) * days / ERROR_DAYS;
    return R(1) / max_real(usual, size);
}

#endif
