"""A bundle can be taken back to before its last two weeks, to be tried on them, or to learn them anew.

Training keeps the state that it had then, and the readings and inputs since, in the bundle's array `rewind`. They are
in float32 and compressed, which moves a forecast by far less than a trial can tell.
"""

import json
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from feedercast.edge.bundle import Bundle
from feedercast.edge.bundle.container import first_container, pack, unpack
from feedercast.edge.errors import BundleError
from feedercast.edge.events import Event, events_as_rows
from feedercast.edge.forecasting.forecaster import Forecaster
from feedercast.edge.slots import Spans
from feedercast.edge.spans import amounts_in_slots
from feedercast.kernels.codes import DAY, FORMAT_VERSION, MOST_BYTES, STATE_MAGIC
from feedercast.kernels.layout import Integers, Reals
from feedercast.kernels.sizes import Buffer, state_in

REWIND = "rewind"
REWIND_DAYS = 14


def packed_rewind(bundle: Bundle, state: Buffer, since: Mapping[str, Reals], events: Iterable[Event]) -> bytes:
    """`since` has the load and each input in every slot from that state to the end of the training."""
    blank = state_in(bundle.model, state)
    integers = blank.clock.nbytes + blank.practice_origins.nbytes  # which start a state
    with np.errstate(over="ignore"):
        parts = {
            "integers": bytes(state[:integers]),
            "reals": np.frombuffer(state[integers:], "<f8").astype("<f4").tobytes(),
            "since": np.array([since[name] for name in ("load", *bundle.weather, *bundle.known)], "<f4").tobytes(),
            "events": json.dumps(events_as_rows(events)).encode(),
        }
    return zlib.compress(pack(STATE_MAGIC, parts), 1)


@dataclass(frozen=True, eq=False)
class Rewind:
    earlier: Bundle
    times: Integers  # the slots from there to the end of the training
    load: Reals
    inputs: dict[str, Reals]

    @classmethod
    def of(cls, bundle: Bundle) -> "Rewind | None":
        """The papers' methods have none, since they are fitted to the whole history at once."""
        if REWIND not in bundle.arrays or bundle.format_version != FORMAT_VERSION:
            return None
        try:
            parts = unpack(STATE_MAGIC, zlib.decompressobj().decompress(bundle.arrays[REWIND], MOST_BYTES))
            state = bytes(parts["integers"]) + np.frombuffer(parts["reals"], "<f4").astype("<f8").tobytes()
            about = json.dumps(bundle.about | {"events": json.loads(bytes(parts["events"]))}).encode()
            earlier, names = (
                bundle.with_arrays({"state": state, "about": about, REWIND: b""}),
                bundle.weather + bundle.known,
            )
            load, *inputs = np.frombuffer(parts["since"], "<f4").astype(float).reshape(1 + len(names), -1)
        except (BundleError, zlib.error, KeyError, ValueError):
            return None
        times = (earlier.history_end or 0) + bundle.step * np.arange(len(load))
        return cls(earlier, times, load, dict(zip(names, inputs, strict=True)))

    def bundle_at(self, time: int) -> Bundle:
        """Give the bundle as its training stood at the start of that slot, but told of no input ahead."""
        bundle, forecaster = self.earlier, Forecaster(self.earlier)
        count, per_day = int(self.times.searchsorted(time)), DAY // self.earlier.step
        for first in range(0, count, per_day):
            times, ahead = self.times[first:], {name: values[first:] for name, values in self.inputs.items()}
            forecaster.set_weather(times, **{name: ahead[name] for name in bundle.weather})
            forecaster.set_known(times, {name: ahead[name] for name in bundle.known})
            day = slice(first, min(first + per_day, count))
            forecaster.observe_many(self.times[day], self.load[day])
        state = bytearray(unpack(STATE_MAGIC, first_container(forecaster.state()))["state"])
        state_in(bundle.model, state).inputs[:] = np.nan
        return bundle.with_arrays({"state": state})


def with_late_dispatch(bundle: Bundle, times: Integers, readings: Reals, dispatch: Spans) -> Bundle:
    """Let the bundle learn its last days again, if their dispatch is not the one that it was trained with."""
    if not len(dispatch[0]) or not (rewind := Rewind.of(bundle)):
        return bundle
    _, places, read = np.intersect1d(rewind.times, times, return_indices=True)
    amounts, trained = amounts_in_slots(dispatch, times[read], bundle.step), rewind.load[places]
    need = readings[read] + amounts
    differs = np.abs(need - trained) > 1e-4 * bundle.peak  # never where either is missing, as in an excluded period
    is_reported = amounts_in_slots((*dispatch[:2], np.ones(len(dispatch[0]))), times[read], bundle.step) > 0
    # If most slots differ, it was trained on other readings, such as corrected files. A zero then withdraws nothing.
    is_late = differs & (is_reported if 2 * differs.sum() < len(differs) else amounts != 0)
    if not is_late.any():
        return bundle
    load = rewind.load.copy()
    load[places[is_late]] = need[is_late]
    state = bytearray(replace(rewind, load=load).bundle_at(int(rewind.times[-1]) + bundle.step).state)
    again, first = state_in(bundle.model, state), state_in(bundle.model, bundle.state)
    again.inputs[:], again.level["band_correction"] = first.inputs, first.level["band_correction"]
    return bundle.with_arrays({"state": state})
