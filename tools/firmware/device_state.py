"""This file carries a device's saved state, of any released format, into a bundle that can be exported again."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from feedercast.edge.bundle import Bundle
from feedercast.edge.bundle.container import first_container, unpack, version_of
from feedercast.edge.bundle.saved_state import state_from
from feedercast.edge.bundle.upgrades.convert import exported_bundle, exported_tables
from feedercast.edge.errors import BundleError
from feedercast.kernels.codes import FORMAT_VERSION, STATE_MAGIC
from feedercast.tools.firmware.compact import ever_smaller
from feedercast.tools.firmware.image import integer_bytes, tag_of


def with_device_state(bundle: Bundle, path: Path) -> Bundle:
    """Return the bundle as the device's export had cut it, with the state in that file."""
    try:
        return with_saved_state(bundle, first_container(path.read_bytes()))  # the rest of a page of flash may follow
    except BundleError as error:
        raise BundleError(f"{path}: {error}") from None


def with_saved_state(bundle: Bundle, saved: bytes) -> Bundle:
    arrays = unpack(STATE_MAGIC, saved)
    tag, is_float32 = bytes(arrays.get("bundle", b"")), "state32" in arrays
    if tag == bundle.tag and not is_float32:
        return bundle.with_arrays({"state": bytes(state_from(saved, bundle)[0])})
    if version_of(saved) == FORMAT_VERSION:
        for cut in cuts_of(bundle):
            if tag_of(cut, bundle, is_float32) == tag:
                state, start = bytes(arrays.get("state32", arrays.get("state", b""))), integer_bytes(cut.model)
                reals = np.frombuffer(state[start:], "<f4" if is_float32 else "<f8").astype("<f8")
                return cut.with_arrays({"state": state[:start] + reals.tobytes()})
    elif is_float32 and (data := exported_bundle(bundle.data, tag, arrays["state32"])):
        return Bundle(data)
    raise BundleError(
        f"no export of this bundle of {bundle.site!r} saved it: name the bundle that the device was given"
    )


def cuts_of(bundle: Bundle) -> Iterator[Bundle]:
    """Yield each cut that an export may have: of the bundle, or of what an earlier release's device handed on."""
    yield from (image.bundle for image in ever_smaller(bundle))
    earlier = [Bundle(data) for data in exported_tables(bundle.data)]
    yield from earlier
    yield from (image.bundle for each in earlier for image in ever_smaller(each))
