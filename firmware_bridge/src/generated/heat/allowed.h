/* Generated from kernels/heat/allowed.py. Do not edit. */
/* Work out the load that a transformer may carry in each slot, which depends on what it has carried before.
 *
 * At a level of confidence, the load follows that quantile of its size. Such a path lacks the scenarios' ups and downs, so
 * its temperatures are moved until its highest hot spot is their quantile at the same level. Then the load is cut wherever
 * it would pass a limit. Relief fades with the oil's lag, so buying no earlier than that buys the least.
 *
 * After that cut the hot spot stays at its limit for hours, and the scenarios have more occasions to pass it. So the
 * caller takes the cooling off each of them, and cuts once more: with `hottest` raised by what their quantile then lies
 * beyond the limit, and by HEAT_RESERVE. */
#ifndef FC_HEAT_ALLOWED_H
#define FC_HEAT_ALLOWED_H

#include "thermal.h"
#include "../layout.h"
#include "../uncertainty/distribution.h"

/* With all its headroom taken, the hot spot is near its limit all day, and has about this many occasions to pass it. */
#define OCCASIONS R(20)
#define HALVINGS 16 /* steps of the bisection for a load */
/* K. Heat never quite fades, so without this no slot before a window would have any headroom. */
#define NEGLIGIBLE_HEAT R(0.5)

/* Return the load factor of import or export, whichever is greater at that level, since both heat alike. */
static inline Real factor_at(const Transformer *transformer, const Real *knots, Real level) {
    Real x = LOG(level / (R(1) - level));
    return load_factor(transformer, max_real(max_real(load_at(knots, x), -load_at(knots, -x)), R(0)));
}

/* Find the greatest load factor, up to the limit of the current, that ends a slot within both temperatures. */
static Real largest_factor(const Transformer *transformer, const Temperatures *start, const Lags *lags,
        const OilCurve *oil, Real hot_spot, Real top_oil) {
    Real low = R(0);
    Real high = transformer->current_limit;
    Real factor = transformer->current_limit;
    for (int _ = 0; _ < HALVINGS; _++) {
        Temperatures end = a_slot_later(start, (Temperatures[]){steady_state(transformer, factor, oil)}, lags);
        if (hot_spot_of(&end) <= hot_spot && end.top_oil <= top_oil) {
            low = factor;
        } else {
            high = factor;
        }
        if (low == high) {
            break;
        }
        factor = R(0.5) * (low + high);
    }
    return low;
}

/* Fill one day's allowed loads, the temperatures' margins to their limits, and how far the cut cools the hot spot.
 *
 * `hottest` is the scenarios' highest hot spot at that level. `heat` moves on to the day's end as if nothing were
 * bought, so that the next day does not count on it. */
static void fill_allowed_loads(const Transformer *transformer, Heat *heat, int per_hour, const Real *knots,
        int knots_len, const Real *air, Real level, Real hottest, Real *allowed, Real *margins, Real *cooling) {
    Lags lags = lags_of(transformer, per_hour);
    Temperatures cut = temperatures_in(heat);
    Real highest = -ENDLESS;
    for (int slot = 0; slot < knots_len; slot++) {
        OilCurve oil = oil_curve(transformer, heat, air[slot]);
        Temperatures target = steady_state(transformer, factor_at(transformer, knots + slot * 11, level), &oil);
        store_temperatures(heat, (Temperatures[]){a_slot_later((Temperatures[]){temperatures_in(heat)}, &target,
                &lags)});
        highest = max_real(highest, heat->hot_spot);
        cooling[slot] = heat->hot_spot;
    }
    Real hot_spot = transformer->hot_spot_limit + highest - hottest;
    Real top_oil = transformer->top_oil_limit + highest - hottest;
    for (int slot = 0; slot < knots_len; slot++) {
        OilCurve oil = oil_curve(transformer, heat, air[slot]);
        Real most = largest_factor(transformer, &cut, &lags, &oil, hot_spot, top_oil);
        Temperatures target = steady_state(transformer, min_real(factor_at(transformer, knots + slot * 11, level),
                most), &oil);
        cut = a_slot_later(&cut, &target, &lags);
        cooling[slot] -= hot_spot_of(&cut);
        allowed[slot] = most * transformer->rating;
        margins[slot] = min_real(hot_spot - hot_spot_of(&cut), top_oil - cut.top_oil);
    }
}

/* Turn each slot's margin into the load that it may carry even if every other slot does the same.
 *
 * The allowed load itself would not do, since a slot that takes all of it leaves no room for the peak that follows. */
static void fill_load_ceilings(const Transformer *transformer, const Heat *heat, int per_hour, const Real *knots,
        int knots_len, Real level, const Real *allowed, Real *margins) {
    Lags lags = lags_of(transformer, per_hour);
    Real surer = R(1) - (R(1) - level) / OCCASIONS;
    OilCurve oil = (OilCurve){R(0), oil_curve(transformer, heat, R(0)).rise};
    Temperatures usual = (Temperatures){R(0), R(0), R(0)};
    Temperatures high = (Temperatures){R(0), R(0), R(0)};
    for (int slot = 0; slot < knots_len; slot++) {
        usual = a_slot_later(&usual, (Temperatures[]){steady_state(transformer,
                factor_at(transformer, knots + slot * 11, level), &oil)}, &lags);
        high = a_slot_later(&high, (Temperatures[]){steady_state(transformer,
                factor_at(transformer, knots + slot * 11, surer), &oil)}, &lags);
        margins[slot] -= min_real(hot_spot_of(&high) - hot_spot_of(&usual), max_real(margins[slot], R(0)));
    }
    for (int slot = knots_len - 2; slot > -1; slot--) {
        margins[slot] = min_real(margins[slot], max_real(margins[slot + 1], NEGLIGIBLE_HEAT) / (R(1) - lags.top_oil));
    }
    /* The lags are linear, so the gap between the two paths depends neither on their start nor on the air. */
    Temperatures path = (Temperatures){R(0), R(0), R(0)};
    Temperatures filled = (Temperatures){R(0), R(0), R(0)};
    for (int slot = 0; slot < knots_len; slot++) {
        Real most = allowed[slot] / transformer->rating;
        Real factor = min_real(factor_at(transformer, knots + slot * 11, level), most);
        path = a_slot_later(&path, (Temperatures[]){steady_state(transformer, factor, &oil)}, &lags);
        Real fits = largest_factor(transformer, &filled, &lags, &oil, hot_spot_of(&path) + margins[slot], path.top_oil +
                margins[slot]);
        factor = min_real(max_real(fits, factor), most);
        filled = a_slot_later(&filled, (Temperatures[]){steady_state(transformer, factor, &oil)}, &lags);
        margins[slot] = factor * transformer->rating;
    }
}

#endif
