/* Generated from kernels/heat/readings.py. Do not edit. */
/* The temperatures follow the measured load and air, and a measured top oil corrects them. */
#ifndef FC_HEAT_READINGS_H
#define FC_HEAT_READINGS_H

#include "../codes.h"
#include "thermal.h"
#include "../layout.h"

/* The standard allows no load beyond this, so a leap to it may be the meter's, and uses no life. */
#define SPIKE_FACTOR R(2)
#define OIL_LEAP R(10) /* K */
#define STUCK_HOURS R(6)
#define OFFSET_HOURS R(6) /* the sensor's distance from the model is averaged over this long */
#define FADING_HOURS R(12) /* without the sensor, that offset fades in this time */

/* Trust a reading far from the model once the next is close to it but not equal, as an error code would be. */
static bool believes_oil(Heat *heat, Real measured, Real expected, Real hours) {
    heat->sensor_hours += hours;
    if (!(COLDEST_OIL < measured && measured < HOTTEST_OIL)) {
        return false;
    }
    Real change = ABS(measured - heat->sensor);
    heat->sensor = measured;
    if (change > R(0)) {
        heat->sensor_hours = R(0);
    } else if (measured < expected) { /* it may be stuck, so it must not hold the oil down */
        return false;
    }
    return heat->sensor_hours < STUCK_HOURS && (ABS(measured - expected) < OIL_LEAP ||
            (R(0) < change && change < OIL_LEAP));
}

/* Take in one slot. A missing load counts as the usual one or the last, whichever is greater, and uses no life. */
static void follow_reading(const Transformer *transformer, Heat *heat, int per_hour, Real load, Real usual, Real air,
        Real top_oil) {
    Real hours = R(1) / R(per_hour);
    bool is_read = isfinite(load);
    Real factor = is_read ? load_factor(transformer, load) :
            max_real(load_factor(transformer, usual), heat->last_factor);
    Temperatures target = steady_state(transformer, factor, (OilCurve[]){oil_curve(transformer, heat, air)});
    if (heat->has_started == R(0)) {
        store_temperatures(heat, &target);
        heat->has_started = R(1);
    }
    Temperatures now = a_slot_later((Temperatures[]){temperatures_in(heat)}, &target,
            (Lags[]){lags_of(transformer, per_hour)});
    bool is_believed = believes_oil(heat, top_oil, now.top_oil, hours);
    Real fade = hours / FADING_HOURS;
    /* An error in the oil's target shows in the oil at the rate 1 / oil_minutes. */
    Real miss = (top_oil - now.top_oil) * min_real(transformer->oil_minutes / (R(60) * OFFSET_HOURS), R(1));
    /* Without the air, a miss tells nothing of the transformer: in winter the hot day is wrong by 30 K or more. */
    heat->offset += is_believed && is_known(air) ? miss : -fade * heat->offset;
    heat->hot_day_offset += is_believed && !is_known(air) ? miss : -fade * heat->hot_day_offset;
    if (is_believed) {
        now = (Temperatures){top_oil, now.winding, now.flow};
    }
    store_temperatures(heat, &now);
    if (is_read) {
        if (factor <= SPIKE_FACTOR || factor <= R(2) * heat->last_factor) {
            heat->aged_hours += hours * ageing_rate(transformer, heat->hot_spot);
        }
        heat->last_factor = min_real(factor, transformer->current_limit);
    }
}

/* Take in slots that follow each other. `oils` holds the measured top oil, and gets the top oil that counts. */
static void follow_readings(const Transformer *transformer, Heat *heat, int per_hour, const Real *loads, int loads_len,
        const Real *usual, const Real *air, Real *oils, Real *spots) {
    for (int slot = 0; slot < loads_len; slot++) {
        follow_reading(transformer, heat, per_hour, loads[slot], usual[slot], air[slot], oils[slot]);
        oils[slot] = heat->top_oil;
        spots[slot] = heat->hot_spot;
    }
}

#endif
