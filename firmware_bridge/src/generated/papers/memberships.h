/* Generated from kernels/papers/memberships.py. Do not edit. */
/* The rules of a fitted bank share a point z by Gaussian labels, or by Gustafson-Kessel clusters.
 *
 * A label is three constants:  centre | width | split
 * A cluster of q premises is one array of reals:  centre[q] | covariance[q q] | mass | error */
#ifndef FC_PAPERS_MEMBERSHIPS_H
#define FC_PAPERS_MEMBERSHIPS_H

#include "../codes.h"
#include "../layout.h"

#define MASS (-2)
#define CLUSTER_ERROR (-1)
#define NEGLIGIBLE R(-25) /* the logarithm of a firing, against the strongest */

/* Turn log h into mu = h / sum(h). In logarithms, a far point never gives 0 / 0. */
static void normalise(Real *firing, int firing_len) {
    Real strongest = firing[0];
    Real total = R(0);
    for (int logarithm_index = 0; logarithm_index < firing_len; logarithm_index++) {
        Real logarithm = firing[logarithm_index];
        strongest = max_real(strongest, logarithm);
    }
    for (int rule = 0; rule < firing_len; rule++) {
        firing[rule] = firing[rule] - strongest > NEGLIGIBLE ? EXP(firing[rule] - strongest) : R(0);
        total += firing[rule];
    }
    for (int rule = 0; rule < firing_len; rule++) {
        firing[rule] /= total;
    }
}

/* Return the logarithms of a rule's lower and upper firing. Each label's mean lies anywhere within its split. */
static Pair label_bounds(const float *labels, const Real *z, int z_len) {
    Real lower = R(0);
    Real upper = R(0);
    for (int i = 0; i < z_len; i++) {
        const float *label = labels + i * LABEL_SIZE;
        Real distance = ABS(z[i] - R(label[0]));
        /* The Gaussians of the farthest mean and of the nearest   (Dong and Lou, 28-30), multiplied over z   (19) */
        Real farthest = (distance + R(label[2])) / R(label[1]);
        Real nearest = max_real(distance - R(label[2]), R(0)) / R(label[1]);
        lower -= R(0.5) * farthest * farthest;
        upper -= R(0.5) * nearest * nearest;
    }
    return (Pair){lower, upper};
}

static void fire_labels(const float *labels, const Real *z, int z_len, Real *firing, int firing_len) {
    for (int rule = 0; rule < firing_len; rule++) {
        Pair value_1 = label_bounds(labels + rule * z_len * LABEL_SIZE, z, z_len);
        Real lower = value_1.first;
        Real upper = value_1.second;
        /* h = (lower + upper) / 2, after Nie and Tan. Without a split it is the plain Gaussian   (Binh, 7; Rashidi, 7) */
        firing[rule] = lower < upper ? upper + LOG(R(0.5) + R(0.5) * EXP(lower - upper)) : upper;
    }
    normalise(firing, firing_len); /* (Dong and Lou, 20) */
}

/* Return log d², where d² = det(F)^(1/q) (z - v)' inv(F) (z - v). */
static Real cluster_distance(const Real *cluster, const Real *z, int z_len, Real *scratch) {
    int q = z_len;
    Real trace = R(0);
    Real *covariance = scratch;
    Real *offset = scratch + q * q;
    for (int i = 0; i < q * q; i++) {
        covariance[i] = (R(1) - SHRINKAGE) * cluster[q + i];
    }
    for (int i = 0; i < q; i++) {
        trace += cluster[q + i * q + i];
        offset[i] = z[i] - cluster[i];
    }
    /* Gaussian elimination: the pivots multiply to det(F), and d² is a sum of squares over them. */
    Real squares = ON_CENTRE;
    Real volume = R(0);
    for (int j = 0; j < q; j++) {
        Real pivot = max_real(covariance[j * q + j] + SHRINKAGE * trace / R(q), R(0)) + SHRINKAGE * LEAST_VARIANCE;
        squares += offset[j] * offset[j] / pivot;
        volume += LOG(pivot);
        for (int i = j + 1; i < q; i++) {
            Real factor = covariance[i * q + j] / pivot;
            offset[i] -= factor * offset[j];
            for (int k = j + 1; k < i + 1; k++) {
                covariance[i * q + k] -= factor * covariance[k * q + j];
            }
        }
    }
    return LOG(squares) + volume / R(q);
}

static void fire_clusters(const Real *clusters, int clusters_len, Real fuzziness, const Real *z, int z_len,
        Real *scratch, Real *firing, int firing_len) {
    int size = clusters_len / firing_len;
    for (int rule = 0; rule < firing_len; rule++) {
        /* h = (d²)^(-1 / (eta - 1))   (Černe, 7) */
        firing[rule] = -cluster_distance(clusters + rule * size, z, z_len, scratch) / (fuzziness - R(1));
    }
    normalise(firing, firing_len);
}

/* Update a Gustafson-Kessel cluster with a point of weight w = u^eta, forgetting at gamma_c = `keep`. */
static void move_cluster(Real *cluster, int cluster_len, const Real *z, int z_len, Real weight, Real keep) {
    int q = z_len;
    /* s = gamma_c s + w;   v += w / s (z - v);   F += w / s ((z - v)(z - v)' - F) */
    /* a starved cluster does not jump onto one point */
    cluster[cluster_len + MASS] = max_real(keep * cluster[cluster_len + MASS], R(1)) + weight;
    Real rate = weight / cluster[cluster_len + MASS];
    for (int i = 0; i < q; i++) {
        cluster[i] += rate * (z[i] - cluster[i]);
    }
    for (int i = 0; i < q; i++) {
        for (int j = 0; j < q; j++) {
            cluster[q + i * q + j] += rate * ((z[i] - cluster[i]) * (z[j] - cluster[j]) - cluster[q + i * q + j]);
        }
    }
}

#endif
