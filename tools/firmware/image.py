"""An image is a bundle as a device holds it, with the memory that it needs there."""

import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from feedercast.edge.bundle import Bundle
from feedercast.edge.bundle.container import pack
from feedercast.edge.congestion.transformer import TransformerSpec
from feedercast.edge.daemon.model.rewind import REWIND
from feedercast.edge.errors import BundleError
from feedercast.kernels.codes import ALIGNMENT, BUNDLE_MAGIC, STATE_MAGIC
from feedercast.kernels.layout import ENGINE_BYTES, REAL, Model
from feedercast.kernels.sizes import STATE_SECTIONS, count_of, device_work_size


@dataclass(frozen=True, eq=False)
class Image:
    """An image's sizes are in bytes, rounded up to the alignment."""

    bundle: Bundle
    real: np.dtype[Any]
    data: bytes
    state_size: int
    work_size: int
    cuts: tuple[str, ...] = ()  # in words, what it lacks of the trained bundle
    transformer: TransformerSpec | None = None  # for the header, and no part of the bundle

    @property
    def ram(self) -> int:
        return self.state_size + self.work_size

    @property
    def is_float32(self) -> bool:
        return self.real == np.float32


def image_of(bundle: Bundle, float32: bool = False, trained: Bundle | None = None) -> Image:
    """`trained` is the bundle that this one was cut from, or was given a device's state for.

    In float32 the state is stored as "state32", which only an engine built with FC_FLOAT32 looks for.
    """
    real = np.dtype("<f4" if float32 else "<f8")
    arrays = {name: array for name, array in bundle.arrays.items() if name not in ("state", REWIND)}
    arrays["tag"] = tag = tag_of(bundle, trained or bundle, float32)
    arrays["state32" if float32 else "state"] = state = float32_state(bundle) if float32 else bundle.state
    saved = pack(STATE_MAGIC, {"bundle": tag, "state": state})
    work = ENGINE_BYTES + real.itemsize * device_work_size(bundle.model)
    return Image(bundle, real, pack(BUNDLE_MAGIC, arrays), len(saved), work + -work % ALIGNMENT)


def tag_of(bundle: Bundle, trained: Bundle, float32: bool) -> bytes:
    """Return what a device's saved states name their export by. It does not depend on the state that was exported."""
    if bundle.tables == trained.tables and not float32:
        return trained.tag  # so that Python and the device resume each other's states
    return zlib.crc32(trained.tag + bundle.tables).to_bytes(len(trained.tag), "little")


def integer_bytes(model: Model) -> int:
    """Count the bytes of int64 with which a state starts. All that follows is reals."""
    return REAL.itemsize * sum(count_of(model, section) for section in STATE_SECTIONS.values() if section.integers)


def float32_state(bundle: Bundle) -> bytes:
    state, start = bundle.state, integer_bytes(bundle.model)
    with np.errstate(over="ignore"):
        reals = np.frombuffer(state[start:], "<f8").astype("<f4")
    if np.isinf(reals).any():
        raise BundleError(f"the state of {bundle.site!r} is too large for float32: train it in a larger unit")
    return bytes(state[:start]) + reals.tobytes()
