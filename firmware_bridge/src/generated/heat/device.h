/* Generated from kernels/heat/device.py. Do not edit. */
/* A device reads the heat ahead slot by slot. It has no room to keep every scenario's temperatures, as Python does. */
#ifndef FC_HEAT_DEVICE_H
#define FC_HEAT_DEVICE_H

#include "../codes.h"
#include "allowed.h"
#include "scenarios.h"
#include "thermal.h"
#include "../layout.h"
#include "../uncertainty/summaries.h"

/* This holds a forecast from its origin. The slots from `first` to `end` are read at one level. */
typedef struct {
    Real *knots;
    Real *correlations;
    Real *air;
    int per_hour;
    int first;
    int end;
    Real level;
} HeatSpan;

/* Fill the span's hot spots, and return the hours of life that it is expected to use.
 *
 * `hottest` gets each scenario's highest hot spot, less the cooling that `hot_spots` holds at first. */
static Real read_hot_spots(const Transformer *transformer, const Heat *heat, const HeatSpan *span, Real *table,
        Real *hot_spots, Real *hottest) {
    Real *spots = table + SLOT_LOADS * 256;
    Real *oils = table + TOP_OILS * 256;
    Real ageing = R(0);
    for (int i = 0; i < SCENARIOS; i++) {
        hottest[i] = -ENDLESS;
    }
    for (int slot = 0; slot < span->end; slot++) {
        /* its first place also takes the slot's ageing for a moment */
        Real *own = hot_spots + max_int(slot - span->first, 0);
        Real cooling = own[0];
        const Real *knots = span->knots + slot * 11;
        int knots_len = slot + 1 - slot;
        const Real *air = span->air + slot;
        play_heat(transformer, heat, span->per_hour, knots, knots_len, span->correlations, air, slot, table, spots,
                oils, own);
        if (slot < span->first) {
            own[0] = cooling;
            continue;
        }
        for (int i = 0; i < SCENARIOS; i++) {
            hottest[i] = max_real(hottest[i], spots[i] - cooling);
        }
        ageing += own[0];
        own[0] = scenario_quantile(spots, span->level);
    }
    return ageing;
}

/* Fill the span's allowed loads, margins and cooling, and leave `heat` as it was. */
static void read_allowed_loads(const Transformer *transformer, Heat *heat, const HeatSpan *span, Real hottest,
        Real *allowed, Real *margins, Real *cooling) {
    Temperatures start = temperatures_in(heat);
    int slot = 0;
    while (slot < span->end) {
        int stop = slot < span->first ? slot + 1 : span->end; /* the slots before the span only move `heat` on */
        const Real *knots = span->knots + slot * 11;
        int knots_len = stop - slot;
        const Real *air = span->air + slot;
        fill_allowed_loads(transformer, heat, span->per_hour, knots, knots_len, air, span->level, hottest, allowed,
                margins, cooling);
        slot = stop;
    }
    store_temperatures(heat, &start);
}

/* Fill the span's hot spots, allowed loads and ceilings. `whole` gets its highest hot spot, chance and ageing. */
static void read_heat(const Transformer *transformer, Heat *heat, const HeatSpan *span, Real *table, Real *hot_spots,
        Real *allowed, Real *ceilings, Real *scratch, Real *whole) {
    for (int slot = 0; slot < span->end - span->first; slot++) {
        hot_spots[slot] = R(0);
    }
    whole[2] = read_hot_spots(transformer, heat, span, table, hot_spots, scratch);
    whole[0] = scenario_quantile(scratch, span->level);
    whole[1] = R(0);
    for (int i = 0; i < SCENARIOS; i++) {
        whole[1] += scratch[i] > transformer->hot_spot_limit ? R(1) / R(SCENARIOS) : R(0);
    }
    Real hottest = whole[0];
    if (hottest > transformer->hot_spot_limit) {
        read_allowed_loads(transformer, heat, span, hottest, allowed, ceilings, hot_spots);
        read_hot_spots(transformer, heat, span, table, hot_spots, scratch);
        hottest += max_real(scenario_quantile(scratch, span->level) - transformer->hot_spot_limit, R(0)) + HEAT_RESERVE;
    }
    /* The cooling is no longer needed, so the margins overwrite it. */
    read_allowed_loads(transformer, heat, span, hottest, allowed, ceilings, ceilings);
    const Real *knots = span->knots + span->first * 11;
    int knots_len = span->end - span->first;
    fill_load_ceilings(transformer, heat, span->per_hour, knots, knots_len, span->level, allowed, ceilings);
}

#endif
