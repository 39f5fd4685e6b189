"""Turn a method's design into a bundle that has seen no reading."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from feedercast.edge.bundle import Bundle
from feedercast.edge.bundle.arrays import arrays_of, model_from
from feedercast.edge.bundle.blank import blank_rule, blank_state
from feedercast.edge.bundle.container import pack
from feedercast.edge.spelling.words import is_angle
from feedercast.edge.times import slot_of_week
from feedercast.kernels import codes, layout
from feedercast.kernels.codes import BUNDLE_MAGIC, DAY, WEATHER_NAMES, Kind
from feedercast.kernels.layout import Reals
from feedercast.kernels.sizes import state_in
from feedercast.tools.training.methods.design import Bank, Design, Fit, Material
from feedercast.tools.training.starting_values import packed_factors, with_common_values

PROFILE_DAYS = 364
PAPERS_PAST_DAYS = 16
SLACK_DAYS = 5  # inputs are kept this far past the horizon, for a forecast from a later origin
BEYOND_SEEN = 3.0  # a known input counts up to this many times as far from its centre as it went in training
LOW_SHARE = 0.02  # this share of a known input's values count as its low ones
SPIKE_RANGES = 1.0  # a value is a spike this far outside the range from its low values to its high ones


def freeze(
    design: Design, material: Material, about: Mapping[str, Any], place: tuple[float, float] | None, days: int
) -> Bundle:
    """Make a blank bundle that looks that many days ahead, and at least two."""
    series, calendar = material.series, material.calendar
    names = [bank.name for bank in design.banks]
    fits = [bank.fit for bank in design.banks if bank.fit]
    profile, profile_error = weekly_profile(material)
    kinds = [
        kind
        for kind, name in enumerate(WEATHER_NAMES)
        if name in series.weather and (fits or layout.WEATHER_CAUSES[kind])
    ]
    weather = sum(1 << kind for kind in kinds)
    position = place or (math.nan, math.nan)
    arrays = arrays_of(
        {
            "site": [(series.step, series.phase, weather, calendar.first_day, design.mixes, *position, profile_error)],
            "shape": [shape_for(design, days, bool(series.known))],
            "inputs": [*((kind, *[0] * 6) for kind in kinds), *(input_record(*each) for each in series.known.items())],
            "zone_times": calendar.zone_times,
            "zone_offsets": calendar.zone_offsets,
            "calendar": calendar.days,
            "banks": [bank_record(bank, names) for bank in design.banks],
            "terms": [tuple(term) for fit in fits for term in (fit.target, *fit.regressors, *fit.premises)],
            "constants": np.concatenate(
                [design.speciality, *(fit.labels.ravel() for fit in fits if fit.labels is not None)]
            ),
            "practice_hours": design.practice_hours,
            "lead_groups": lead_table(design.lead_groups),
            "lead_bands": lead_table(design.lead_bands),
            "profile": profile,
        }
    )
    described = {**about, "banks": names, "holidays": calendar.holiday_names}
    text = json.dumps(described, ensure_ascii=False, sort_keys=True).encode()
    model = model_from(arrays)
    state = blank_state(model)
    for bank, place in zip(design.banks, model.places, strict=True):
        if bank.fit:
            rules = fitted_rules(bank.fit, bank.ridge)
            state_in(model, state).banks[place["start"] : place["holidays"]] = rules
    blank = Bundle(pack(BUNDLE_MAGIC, {"about": text, **arrays, "state": state}))
    return with_common_values(blank) if design.mixes else blank


def shape_for(design: Design, days: int, has_known: bool) -> tuple[int, ...]:
    """Return the row of `layout.SHAPE`, with room only for what the site uses. The last hour is for a day of 25."""
    days = max(days, 2)
    past_days = codes.MOST_PAST_DAYS if design.mixes else PAPERS_PAST_DAYS
    days_behind = 2 if design.is_fitted else int(has_known)  # for yesterday's mean weather; for a response that lags
    return 24 * days + 1, past_days, days_behind, days + SLACK_DAYS, 0, 1, layout.MOST_EVENT_NAMES


def input_record(name: str, values: Reals) -> tuple[float, ...]:
    """Return a known input's row of `layout.INPUT`. One that has never moved is not clipped."""
    seen = values[np.abs(values) < codes.LARGEST_LOAD]
    if is_angle(name):
        return Kind.ANGLE, *[0] * 6
    seen, dips = without_spikes(seen)
    centre = float(np.median(seen)) if len(seen) else 0.0
    if not len(seen) or not (scale := float(np.float32(seen.std()))) > 1e-6 * abs(centre):
        return Kind.AMOUNT, centre, abs(centre) or 1.0, -codes.LARGEST_SHARE, codes.LARGEST_SHARE, 1.0, 1.0
    lowest, low, highest = (np.quantile(seen, (0, LOW_SHARE, 1)) - centre) / scale
    reach = BEYOND_SEEN * max(-lowest, highest)
    # Above the centre the response has a bend, after which it can level off. Below it has none.
    return Kind.AMOUNT, centre, scale, lowest if dips else -reach, reach, max(-low, 0.1), 0.5 * highest


def without_spikes(values: Reals) -> tuple[Reals, bool]:
    """Clip the spikes, and tell whether any went down.

    A few hours at 80 times the usual price would otherwise hide the response to all other prices. A plan that mostly
    rests has no spikes: they are all that it says.
    """
    if not len(values) or not np.ptp(np.quantile(values, (0.25, 0.75))):
        return values, False
    low, high = np.quantile(values, (LOW_SHARE, 1 - LOW_SHARE))
    margin = SPIKE_RANGES * (high - low)
    return values.clip(low - margin, high + margin), bool(values.min() < low - margin)


def with_fitted_banks_frozen(bundle: Bundle) -> Bundle:
    """Return the bundle to run over the training history, which its fitted banks must not learn a second time."""
    banks = bundle.model.banks.copy()
    banks["update"][banks["inputs"] == codes.Inputs.SIGNALS] = codes.Update.FROZEN
    return bundle.with_arrays({"banks": banks.tobytes()})


def bank_record(bank: Bank, names: list[str]) -> tuple[Any, ...]:
    fields = {
        **vars(bank),
        "parent": names.index(bank.parent) if bank.parent else -1,
        "regressors": len(bank.fit.regressors) if bank.fit else 0,
        "premises": len(bank.fit.premises) if bank.fit else 0,
    }
    return tuple(fields[name] for name in layout.BANK.names or ())


def lead_table(starts: tuple[int, ...]) -> list[int]:
    """Return the rule that serves each lead."""
    return [0, *np.searchsorted(starts, np.arange(layout.PRACTICE_HORIZON_HOURS), "right")]


def weekly_profile(material: Material) -> tuple[Reals, float]:
    """Return the last year's median load for each slot of the week from Monday, and its mean absolute error."""
    series, slots = material.series, 7 * DAY // material.series.step
    measured = np.flatnonzero(np.isfinite(series.load))[-PROFILE_DAYS * DAY // series.step :]
    if not len(measured):
        return np.zeros(slots), 0.0
    load = pd.Series(series.load[measured])
    of_week = slot_of_week(material.calendar.local(series.times[measured]), series.step)
    by_day = load.groupby(of_week % (slots // 7)).median().reindex(range(slots // 7)).fillna(load.median())
    profile = load.groupby(of_week).median().reindex(range(slots)).fillna(pd.Series(np.tile(by_day, 7))).to_numpy()
    errors = np.abs(load.to_numpy() - profile[of_week])
    # A week alone is its own profile, with no error; and a spike would swamp the mean.
    error = np.minimum(errors, np.quantile(errors, 0.99)).mean()
    return profile.astype(float), float(max(error, 0.02 * np.median(np.abs(load))))


def fitted_rules(fit: Fit, ridge: float) -> Reals:
    """Lay a fitted bank's consequents and clusters out as the state holds them."""
    rules, width, outputs = fit.coefficients.shape
    consequents = np.tile(blank_rule(width, ridge), (rules, outputs, 1))
    consequents[:, :, :width] = fit.coefficients.transpose(0, 2, 1)
    if fit.information is not None:
        consequents[:, :, width:-2] = np.array([packed_factors(matrix) for matrix in fit.information])[:, None]
    if not (found := fit.clusters):
        return consequents.ravel()
    clusters = np.column_stack([found.centres, found.covariances.reshape(rules, -1), found.masses, found.errors])
    return np.append(consequents, clusters)
