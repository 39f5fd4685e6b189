"""What service has taught a site's bands passes to its new bundle.

Training sees the weather as it turned out, and so does the record after two days. Only the state in use has met the
errors of the site's own weather forecasts at each lead. Its sections that size the bands go into the new bundle's base
state, from which the daemon folds the record as ever.
"""

import numpy as np

from feedercast.edge.bundle import Bundle
from feedercast.edge.bundle.checks import check_state
from feedercast.edge.bundle.container import first_container, unpack
from feedercast.edge.bundle.saved_state import saved_state
from feedercast.edge.errors import BundleError
from feedercast.edge.forecasting.forecaster import ENGINE_VERSION
from feedercast.edge.record.journal import Journal
from feedercast.edge.record.tables.states import SavedState
from feedercast.kernels.codes import DAY, LARGEST_LOAD, STATE_MAGIC, WATCH_DAYS
from feedercast.kernels.layout import USUAL_ERROR, Model, State
from feedercast.kernels.sizes import Buffer, state_in

# They are in scales or relative to the usual error, so they suit other rules too. Taking the mixer's gained nothing.
BAND_SECTIONS = ("spread", "multiples", "shaping", "shaping_gains", "far_widening")
TAIL_FIELDS = ("tail_met", "tail_due")
FEWEST_DAYS_SERVED = 14
LEAST_WEATHER = 0.2  # of its effect in the new bundle; a site that is sent none still puts a little down to its usual


def hand_over(journal: Journal, new: Bundle, old: Bundle | None, old_digest: str) -> None:
    """It applies if the new bundle was trained on days that the site has served, and would so forget them.

    After a restart the old bundle's file may be gone. Its state then serves if it has the new one's layout.
    """
    states, end, first = journal.states, new.history_end, journal.first_reading()
    if end is None or first is None or end - first < FEWEST_DAYS_SERVED * DAY or states.base_time(new.digest):
        return
    saved = states.newest_checkpoint(old_digest, ENGINE_VERSION) or states.base(old_digest)
    if saved is None or saved.engine != ENGINE_VERSION or (old and old.method != new.method):
        return
    try:
        served, model = unpack(STATE_MAGIC, first_container(saved.state)).get("state", b""), (old or new).model
        check_state(model, served)
    except BundleError:
        return
    if (state := with_bands_of(new, model, served)) != new.state:
        states.set_base(SavedState.of(end, new.digest, ENGINE_VERSION, saved_state(new, state, new.events)))


def with_bands_of(new: Bundle, model: Model, served: Buffer) -> bytearray:
    """Give the bundle's state with the bands of one that has served, unless that is a poor guide to them.

    It is if its history is far shorter, or if it has had to do without the weather that the bundle uses.
    """
    ours, theirs = state_in(new.model, state := bytearray(new.state)), state_in(model, served)
    had_weather = theirs.level["weather_effect"] >= LEAST_WEATHER * ours.level["weather_effect"]
    if had_weather and 2 * _days_watched(theirs) >= _days_watched(ours):
        _copy_bands(theirs, ours)
    return state


def _days_watched(state: State) -> float:
    """Count up to a year. The clock's count of readings would not do, since a step cuts that short."""
    sides = state.sides
    return float(np.where(sides["highest_before"] > -LARGEST_LOAD, WATCH_DAYS, sides["watched_days"]).max(initial=0))


def _copy_bands(source: State, target: State) -> None:
    for name in BAND_SECTIONS:
        if getattr(source, name).shape == getattr(target, name).shape:
            getattr(target, name)[...] = getattr(source, name)
    for field in TAIL_FIELDS if len(source.sides) == len(target.sides) else ():
        target.sides[field] = source.sides[field]
    # The usual errors, on which the bands are built, are only ever raised: the new rules may be the worse ones.
    in_scales = source.level["scale"] / target.level["scale"]
    for field in ("error_days", "error_month"):
        target.level[field] = max(target.level[field], in_scales * source.level[field])
    target.usual[:, USUAL_ERROR] = np.fmax(target.usual[:, USUAL_ERROR], in_scales * source.usual[:, USUAL_ERROR])
    target.level["band_correction"] = source.level["band_correction"]
