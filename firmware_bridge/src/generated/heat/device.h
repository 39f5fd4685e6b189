/* Generated from kernels/heat/device.py. Do not edit. */
/* What a device reads of the heat ahead. It has no room to keep every scenario's temperatures, as Python does. */
#ifndef FC_HEAT_DEVICE_H
#define FC_HEAT_DEVICE_H

#include "allowed.h"
#include "scenarios.h"
#include "../layout.h"
#include "../uncertainty/summaries.h"

/* For the slots from `first` on, fill the hot spots at that level, and each scenario's highest.
 *
 * Return the chance that the hot spot passes its limit, and the hours of life that those slots are expected to use. */
static Pair read_hot_spots(const Transformer *transformer, const Heat *heat, int per_hour, const Real *knots,
        int knots_len, const Real *correlations, const Real *air, int first, Real level, Real *table, Real *hot_spots,
        Real *hottest) {
    Real *spots = table + SLOT_LOADS * 256;
    Real *oils = table + TOP_OILS * 256;
    Real ageing = R(0);
    int passes = 0;
    for (int i = 0; i < SCENARIOS; i++) {
        hottest[i] = -ENDLESS;
    }
    for (int slot = 0; slot < knots_len; slot++) {
        Real *own = hot_spots + max_int(slot - first, 0); /* it holds the slot's ageing first */
        play_heat(transformer, heat, per_hour, knots + slot * 11, slot + 1 - slot, correlations, air + slot, slot,
                table, spots, oils, own);
        if (slot >= first) {
            for (int i = 0; i < SCENARIOS; i++) {
                hottest[i] = max_real(hottest[i], spots[i]);
            }
            ageing += own[0];
            own[0] = among_scenarios(spots, level);
        }
    }
    for (int i = 0; i < SCENARIOS; i++) {
        passes += hottest[i] > transformer->hot_spot_limit ? 1 : 0;
    }
    return (Pair){R(passes) / R(SCENARIOS), ageing};
}

/* Fill both for the slots from `first` on. `heat` is used up. */
static void read_allowed_loads(const Transformer *transformer, Heat *heat, int per_hour, const Real *knots,
        int knots_len, const Real *air, int first, Real level, Real hottest, Real *allowed, Real *ceilings) {
    for (int slot = 0; slot < first; slot++) { /* only to move `heat` on */
        fill_allowed_loads(transformer, heat, per_hour, knots + slot * 11, slot + 1 - slot, air + slot, level, hottest,
                allowed, ceilings);
    }
    fill_allowed_loads(transformer, heat, per_hour, knots + first * 11, knots_len - first, air + first, level, hottest,
            allowed, ceilings);
    fill_load_ceilings(transformer, per_hour, knots + first * 11, knots_len - first, level, allowed, ceilings);
}

#endif
