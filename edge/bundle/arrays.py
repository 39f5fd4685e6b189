"""Convert a model to a bundle's arrays and back, and find a bank's rules in a state."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from feedercast.edge.bundle.checks import check_model, check_stored
from feedercast.edge.errors import BundleError
from feedercast.kernels.layout import Model, Reals, State, Stored, Struct, declared
from feedercast.kernels.sizes import Buffer, measure, sections_for

STORED: dict[str, Stored] = {name: how for name, how in declared(Model).items() if isinstance(how, Stored)}


def arrays_of(fields: Mapping[str, Any], left_out: tuple[str, ...] = ()) -> dict[str, bytes]:
    """Return the arrays of a model with those fields, whose state has all sections but those left out."""
    arrays = {name: np.asarray(fields.get(name, []), how.kind).tobytes() for name, how in STORED.items()}
    return arrays | {"sections": sections_for(unchecked_model(arrays), left_out).tobytes()}


def model_from(arrays: Mapping[str, Buffer]) -> Model:
    """Check every size, index and value. The model's arrays are read-only views of the bundle."""
    model = unchecked_model(arrays)
    check_model(model)
    return model


def unchecked_model(arrays: Mapping[str, Buffer]) -> Model:
    stored = {name: array_from(arrays, name, how) for name, how in STORED.items()}
    check_stored(stored)
    return measure(stored)


def array_from(arrays: Mapping[str, Buffer], name: str, how: Stored) -> Any:
    size = np.dtype(how.kind).itemsize
    if name not in arrays or len(arrays[name]) % size or (how.single and len(arrays[name]) != size):
        raise BundleError(f"the array {name!r} is missing or has a wrong size")
    array = np.frombuffer(arrays[name], how.kind)
    return array[0] if how.single else array


def rules_in(state: State, place: Struct) -> Reals:
    """Return a view of the bank at that place, with a row for each rule and output."""
    return state.banks[place["start"] : place["clusters"]].reshape(-1, place["stride"])
