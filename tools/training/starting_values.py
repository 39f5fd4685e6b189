"""A new site starts from what sites have in common, and not from zeros.

Each bank's rules start at the sites' typical coefficients, and are as unsure of them as the sites differ. That is the
prior of the recursive least squares, so a site's own readings outweigh it within weeks.
`python -m feedercast.tools.trials.starting_values` learns the values from the development sites.
"""

import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np

from feedercast.edge.bundle import Bundle
from feedercast.edge.bundle.arrays import rules_in
from feedercast.kernels import layout
from feedercast.kernels.codes import Inputs
from feedercast.kernels.layout import Integers, Model, Reals, State
from feedercast.kernels.sizes import state_in

FILE = Path(__file__).with_suffix(".json")
# Among all causes, where those of the calendar and of each kind of weather begin.
CAUSE_STARTS = np.cumsum([0, layout.CALENDAR_CAUSES, *layout.WEATHER_CAUSES])
SHAPING_VARIANCE = 0.3  # the shaping differs so little between sites that its prior keeps this share of the variance

Coefficients = Mapping[str, Reals]  # by the name of a bank or a section; NaN for weather that a site lacks


@cache
def common_values() -> tuple[Coefficients, Coefficients]:
    """Return the typical coefficients, and each bank's covariance between sites."""
    stored = json.loads(FILE.read_text())
    means, covariances = ({name: np.array(each) for name, each in stored[part].items()} for part in stored)
    return means, covariances


def coefficients_of(bundle: Bundle) -> dict[str, Reals]:
    model, state = bundle.model, state_in(bundle.model, bundle.state)
    found = {}
    for index, name in enumerate(bundle.bank_names):
        rules, columns = rules_in(state, model.places[index]), columns_of(model, index)
        is_of_causes = model.banks["inputs"][index] == Inputs.CAUSES
        found[name] = np.full((len(rules), CAUSE_STARTS[-1] if is_of_causes else len(columns)), np.nan)
        found[name][:, columns] = rules[:, : len(columns)]
    found |= {name: section.copy() for name, section in other_coefficients(model, state).items()}
    if model.mixes:  # The shared rules forget within weeks, so the others take over their part.
        bands = model.lead_bands[np.searchsorted(model.lead_groups, np.arange(model.groups))]
        found["mixer"] += state.shared_mixer[bands, : model.mixer_width]
        found["likeness"] /= found["likeness"].mean()
    return found


def started_from(blank: Bundle, means: Coefficients, covariances: Coefficients) -> Bundle:
    """Give a blank bundle those means and covariances. Whatever they lack, or have in another size, stays."""
    model, state = blank.model, state_in(blank.model, buffer := bytearray(blank.state))
    for index, name in enumerate(blank.bank_names):
        rules, columns = rules_in(state, model.places[index]), columns_of(model, index)
        if name in means and name in covariances and len(means[name]) == len(rules):
            given = means[name][:, columns]
            rules[:, : len(columns)] = np.where(np.isnan(given), rules[:, : len(columns)], given)
            information = np.linalg.inv(covariances[name][np.ix_(columns, columns)])
            rules[:, len(columns) : -2] = packed_factors(np.asarray(information, float))
    for name, section in other_coefficients(model, state).items():
        if name in means and means[name].shape == section.shape:
            section[...] = means[name]
    return blank.with_arrays({"state": buffer})


def with_common_values(blank: Bundle) -> Bundle:
    state = state_in(blank.model, buffer := bytearray(blank.state))
    state.shaping_gains[:, layout.SHAPING_INPUTS : -2] *= SHAPING_VARIANCE
    return started_from(blank.with_arrays({"state": buffer}), *common_values())


def other_coefficients(model: Model, state: State) -> dict[str, Reals]:
    """Return views of the coefficients that belong to no bank."""
    return {
        "mixer": state.mixer[..., : model.mixer_width],
        "nowcast": state.nowcast[:, : layout.NOWCAST_INPUTS],
        "spread": state.spread[:, : layout.SPREAD_INPUTS],
        "shaping": state.shaping,
        "likeness": state.likeness,
    }


def columns_of(model: Model, index: int) -> Integers:
    """Return the places of a bank's inputs among those that it would have with every kind of weather."""
    if model.banks["inputs"][index] != Inputs.CAUSES:
        return np.arange(model.places["width"][index])
    has = [True, *(model.site["weather"] >> kind & 1 for kind in range(len(layout.WEATHER_CAUSES)))]
    return np.flatnonzero(np.repeat(has, np.diff(CAUSE_STARTS)))


def packed_factors(information: Reals) -> Reals:
    """Return the factors of P = U D U' as `rls.py` keeps them. With R = L L', P is inv(L)' inv(L)."""
    root = np.linalg.inv(np.linalg.cholesky(information))
    factors = root / root.diagonal()[:, None]
    np.fill_diagonal(factors, root.diagonal() ** 2)
    return np.asarray(factors[np.tril_indices(len(root))])
