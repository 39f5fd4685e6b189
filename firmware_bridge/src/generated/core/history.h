/* Generated from kernels/core/history.py. Do not edit. */
/* The history holds the last days slot by slot, and the usual day holds their running mean.
 *
 * The history is laid out by the local clock, so "the same time last week" is always 7 days of columns back. The hour that
 * autumn repeats is written twice, and the hour that spring skips is filled from the slot after it. */
#ifndef FC_CORE_HISTORY_H
#define FC_CORE_HISTORY_H

#include "../codes.h"
#include "calendar.h"
#include "../layout.h"

#define USUAL_DAYS_KEPT R(5.5) /* the usual day is an exponential mean over about this many */
/* the rest of the usual error is the whole day's, so that a quiet night does not seem exact */
#define OWN_HOUR_SHARE R(0.9)
#define LEAST_ERROR R(0.01) /* scales */

/* This is the state's whole history, or a forecast's copy of its last days, which goes on into the future. */
typedef struct {
    Real *rows;
    int rows_width;
    int start; /* its first column */
} RecentDays;

/* Move every row back by that many columns. */
static void drop_oldest(const Model *model, Real *history, int history_width, int64_t columns) {
    int kept = (int)max_long(model->columns - columns, 0);
    for (int row = 0; row < model->rows; row++) {
        Real *values = history + row * history_width;
        const Real *newer = history + (row * history_width + (model->columns - kept));
        for (int column = 0; column < kept; column++) {
            values[column] = newer[column];
        }
        for (int column = kept; column < model->columns; column++) {
            values[column] = row < FIRST_RESIDUAL ? MISSING : R(0);
        }
    }
}

/* Tell whether the last good reading is too old to build on. */
static bool has_lapsed(const Model *model, State *state) {
    return state->clock->next - state->clock->good_until > LAPSE_DAYS * model->per_day;
}

/* Copy what a forecast has to carry forward through slots that are not measured yet. */
static void open_window(const Model *model, State *state, Work *work) {
    int copied = (model->shape.past_days + 1) * model->per_day - model->window_start;
    for (int row = 0; row < model->rows; row++) {
        const Real *source = state->history + (row * model->columns + model->window_start);
        Real *target = work->history + row * model->window_columns;
        for (int column = 0; column < copied; column++) {
            target[column] = source[column];
        }
    }
    for (int i = 0; i < SMOOTHED; i++) {
        work->smoothed[i] = state->smoothed[i];
    }
}

/* Return the row from that column on. It is valid to the end of that column's day. */
static inline Real *past_from(const Model *model, State *state, const RecentDays *window, int row, int column) {
    return column >= window->start ? window->rows + (row * window->rows_width + (column - window->start)) :
            state->history + (row * model->columns + column);
}

static inline Real past_at(const Model *model, State *state, const RecentDays *window, int row, int column) {
    return column >= window->start ? window->rows[row * window->rows_width + (column - window->start)] :
            state->history[row * model->columns + column];
}

/* Store a slot's reading, its base load, and the residual of each bank that another bank regresses on. */
static inline void record(const Model *model, const RecentDays *window, const Moment *now, Real measured, Real load,
        const Real *outputs) {
    for (int column = now->column - now->skipped - window->start; column < now->column + 1 - window->start; column++) {
        window->rows[LOAD * window->rows_width + column] = load;
        window->rows[MEASURED * window->rows_width + column] = measured;
        for (int bank = 0; bank < model->bank_count; bank++) {
            if (model->places[bank].row >= 0) {
                window->rows[model->places[bank].row * window->rows_width + column] = load - outputs[bank];
            }
        }
    }
}

/* Return how far a reading lay above the first bank's forecast, whether it was believed or not. */
static Real excess_at(const Model *model, State *state, int column) {
    const Real *history = state->history;
    if (model->rows > FIRST_RESIDUAL) {
        return history[MEASURED * model->columns + column] - history[LOAD * model->columns + column] +
                history[FIRST_RESIDUAL * model->columns + column];
    }
    return history[MEASURED * model->columns + column] - state->usual[floor_mod(column, model->per_day) *
            model->usual_width + USUAL_LOAD];
}

/* Return the recent mean at this time of day. Until there is one, scale a neighbour's day to the last reading. */
static inline Real usual_load(const Model *model, State *state, int of_day) {
    const Real *usual = state->usual + of_day * model->usual_width;
    const Level *level = state->level;
    if (usual[USUAL_DAYS] > 0) {
        return usual[USUAL_LOAD];
    }
    return level->per_shape != 0 && usual[USUAL_LOAD] != 0 ? level->per_shape * usual[USUAL_LOAD] : level->last_load;
}

/* Return the mean absolute error at that time of day, in scales. */
static inline Real usual_error(const Model *model, State *state, int of_day) {
    Real own = state->usual[of_day * model->usual_width + USUAL_ERROR];
    Real whole = state->level->error_month;
    return OWN_HOUR_SHARE * own + (R(1) - OWN_HOUR_SHARE) * whole + LEAST_ERROR;
}

/* Update the usual load and causes with the same weight, so that those causes explain that load. */
static void learn_usual(const Model *model, Real *usual, Real load, const Real *causes) {
    usual[USUAL_DAYS] = min_real(usual[USUAL_DAYS] + R(1), USUAL_DAYS_KEPT);
    Real rate = R(1) / usual[USUAL_DAYS];
    Real *means = usual + model->usual_causes;
    usual[USUAL_LOAD] += rate * (load - usual[USUAL_LOAD]);
    INDEPENDENT for (int i = 0; i < model->causes; i++) {
        means[i] += rate * (causes[i] - means[i]);
    }
}

#endif
