/* Generated from kernels/heat/scenarios.py. Do not edit. */
/* Run the temperatures in each of a forecast's scenarios. Ageing is convex in the load, so no single curve would do. */
#ifndef FC_HEAT_SCENARIOS_H
#define FC_HEAT_SCENARIOS_H

#include "thermal.h"
#include "../layout.h"
#include "../uncertainty/distribution.h"

/* The temperatures take these rows of the scenarios' table, so that a device needs no second table. */
#define TOP_OILS 0
#define WINDINGS 1
#define FLOWS 2

/* Fill each scenario's temperatures in each slot, and the hours of life that the slot uses in their mean.
 *
 * These are the slots from `first` on, counted from the origin. Unless that is 0, `table` is as the last call left it. */
static void play_heat(const Transformer *transformer, const Heat *heat, int per_hour, const Real *knots, int knots_len,
        const Real *correlations, const Real *air, int first, Real *table, Real *hot_spots, Real *top_oils,
        Real *ageing) {
    ErrorProcess process = error_process(correlations, per_hour);
    Lags lags = lags_of(transformer, per_hour);
    if (first == 0) {
        for (int i = 0; i < SCENARIOS; i++) {
            table[TOP_OILS * 256 + i] = heat->top_oil;
            table[WINDINGS * 256 + i] = heat->winding;
            table[FLOWS * 256 + i] = heat->flow;
        }
    }
    for (int slot = 0; slot < knots_len; slot++) {
        move_both_errors(&process, first + slot, table);
        draw_loads(knots + slot * 11, table);
        OilCurve oil = oil_curve(transformer, heat, air[slot]);
        Real rates = R(0);
        for (int i = 0; i < SCENARIOS; i++) {
            Temperatures target = steady_state(transformer, load_factor(transformer, table[SLOT_LOADS * 256 + i]),
                    &oil);
            Temperatures now = a_slot_later(&(Temperatures){table[TOP_OILS * 256 + i], table[WINDINGS * 256 + i],
                    table[FLOWS * 256 + i]}, &target, &lags);
            table[TOP_OILS * 256 + i] = now.top_oil;
            table[WINDINGS * 256 + i] = now.winding;
            table[FLOWS * 256 + i] = now.flow;
            Real value_1 = now.top_oil;
            Real value_2 = hot_spot_of(&now);
            top_oils[slot * 256 + i] = value_1;
            hot_spots[slot * 256 + i] = value_2;
            rates += ageing_rate(transformer, hot_spots[slot * 256 + i]);
        }
        ageing[slot] = rates / R(SCENARIOS * per_hour);
    }
}

#endif
