/* Generated from kernels/heat/thermal.py. Do not edit. */
/* The thermal model of IEC 60076-7 has three first-order lags, driven by the load factor K = |load| / rating.
 *
 *     top oil  tends to  air + top_oil_rise ((1 + R K²) / (1 + R))^x
 *     winding  tends to  k21 hot_spot_gradient K^y
 *     flow     tends to  (k21 - 1) hot_spot_gradient K^y
 *     hot spot = top oil + winding - flow
 *
 * Each lag is solved exactly for a load that is level within a slot. The standard's difference equations would oscillate
 * at steps as long as ours. */
#ifndef FC_HEAT_THERMAL_H
#define FC_HEAT_THERMAL_H

#include "../layout.h"

/* A greater load counts as this. It is far beyond every limit, and no fuse would carry it. */
#define HIGHEST_FACTOR R(3)
#define HOTTEST_AGEING R(180) /* °C; the law of ageing is not known beyond this */

typedef struct {
    Real top_oil; /* °C */
    Real winding; /* K; the standard's Δθh1 */
    Real flow; /* K; Δθh2, which the oil carries off once it flows faster */
} Temperatures;

/* In one slot, each of the Temperatures goes this share of the way to its target. */
typedef struct {
    Real top_oil;
    Real winding;
    Real flow;
} Lags;

static Lags lags_of(const Transformer *transformer, int per_hour) {
    Real minutes = R(60) / R(per_hour);
    return (Lags){R(1) - EXP(-minutes / transformer->oil_minutes), R(1) - EXP(-minutes / transformer->winding_minutes),
            R(1) - EXP(-minutes / transformer->flow_minutes)};
}

static inline Real load_factor(const Transformer *transformer, Real load) {
    return min_real(ABS(load) / transformer->rating, HIGHEST_FACTOR);
}

/* Return the temperature that the oil rises above. The hot day stands in where the air's is not known. */
static inline Real ambient_temperature(const Transformer *transformer, const Heat *heat, Real air) {
    return (ABS(air) < R(100) ? air : transformer->hot_day) + transformer->enclosure + heat->offset;
}

/* Return the temperatures that the three lags tend to at that load factor. */
static inline Temperatures steady_state(const Transformer *transformer, Real factor, Real ambient) {
    Real losses = (R(1) + transformer->loss_ratio * factor * factor) / (R(1) + transformer->loss_ratio);
    Real gradient = transformer->hot_spot_gradient * POW(factor, transformer->winding_exponent);
    Real top_oil = ambient + transformer->top_oil_rise * POW(losses, transformer->oil_exponent);
    return (Temperatures){top_oil, transformer->k21 * gradient, (transformer->k21 - R(1)) * gradient};
}

static inline Temperatures a_slot_later(const Temperatures *start, const Temperatures *target, const Lags *lags) {
    return (Temperatures){start->top_oil + lags->top_oil * (target->top_oil - start->top_oil), start->winding +
            lags->winding * (target->winding - start->winding), start->flow + lags->flow *
            (target->flow - start->flow)};
}

static inline Real hot_spot_of(const Temperatures *temperatures) {
    return temperatures->top_oil + temperatures->winding - temperatures->flow;
}

static inline Temperatures temperatures_in(Heat *heat) {
    return (Temperatures){heat->top_oil, heat->winding, heat->flow};
}

static inline void store_temperatures(Heat *heat, const Temperatures *temperatures) {
    heat->top_oil = temperatures->top_oil;
    heat->winding = temperatures->winding;
    heat->flow = temperatures->flow;
    heat->hot_spot = hot_spot_of(temperatures);
}

/* The rate is 1 at 98 °C for kraft paper, where it doubles with each 6 K, and 1 at 110 °C for upgraded paper. */
static inline Real ageing_rate(const Transformer *transformer, Real hot_spot) {
    Real degrees = min_real(hot_spot, HOTTEST_AGEING);
    if (transformer->upgraded_paper > R(0)) {
        return EXP(R(15000) / R(383) - R(15000) / (degrees + R(273)));
    }
    return EXP((degrees - R(98)) * (LOG(R(2)) / R(6)));
}

#endif
