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
/* Sun, rain and a wrong enclosure move the oil alike at any load. A sensor that is further off than they can explain
 * shows that the unit is not cooled as described, and that error grows with the load. */
#define AIR_ERROR R(10) /* K */
#define LEAST_RISE R(0.2) /* as a share of the stated one */

typedef struct {
    Real top_oil; /* °C */
    Real winding; /* K; the standard's Δθh1 */
    Real flow; /* K; Δθh2, which the oil carries off once it flows faster */
} Temperatures;

/* The top oil's target follows from these two, once a sensor has corrected them. */
typedef struct {
    Real ambient; /* °C; the oil rises above this */
    Real rise; /* K, at the rated load */
} OilCurve;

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

static inline bool is_known(Real air) {
    return ABS(air) < R(100);
}

/* Share the sensor's offset out between the air and the oil's rise. The hot day stands in for unknown air. */
static inline OilCurve oil_curve(const Transformer *transformer, const Heat *heat, Real air) {
    Real of_air = min_real(max_real(heat->offset, -AIR_ERROR - transformer->enclosure), AIR_ERROR);
    Real rise = max_real(transformer->top_oil_rise + heat->offset - of_air, LEAST_RISE * transformer->top_oil_rise);
    Real outside = is_known(air) ? air : transformer->hot_day + heat->hot_day_offset;
    return (OilCurve){outside + transformer->enclosure + heat->offset - (rise - transformer->top_oil_rise), rise};
}

/* Return the temperatures that the three lags tend to at that load factor. */
static inline Temperatures steady_state(const Transformer *transformer, Real factor, const OilCurve *oil) {
    Real losses = (R(1) + transformer->loss_ratio * factor * factor) / (R(1) + transformer->loss_ratio);
    Real gradient = transformer->hot_spot_gradient * POW(factor, transformer->winding_exponent);
    Real top_oil = oil->ambient + oil->rise * POW(losses, transformer->oil_exponent);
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
