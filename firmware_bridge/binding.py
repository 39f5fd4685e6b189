"""Bind the C engine to the interfaces that `edge.forecasting` uses."""

import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from feedercast.firmware_bridge._engine import ffi, lib
from feedercast.kernels.layout import Integers, Model, Reals, Structs, Work
from feedercast.kernels.sizes import work_in, work_size

if not hasattr(lib, "play_heat"):
    raise ImportError("the extension was built from other sources")
lib.binding_use_vectors(512)
DOUBLES = ffi.typeof("double[]")


class Space(NamedTuple):
    """This holds a work buffer's sections, as C and as Python see them."""

    pointers: Any
    work: Work


class Spaces(threading.local):
    """The sites of a thread share their scratch, which would cost each of a fleet some 100 kB."""

    def __init__(self) -> None:
        self.by_shape: dict[bytes, Space] = {}


SPACES = Spaces()


class CEngine:
    name = "c"

    def __init__(self, model: Model, tables: bytes, buffer: bytearray) -> None:
        """The engine reads the bundle's `tables` and works on `buffer`, both in place."""
        self._model = model
        self._held = ffi.from_buffer(tables), ffi.from_buffer(buffer)
        self._site = ffi.new("Binding *")
        if lib.binding_open(self._site, *self._held, len(buffer)) != work_size(model):
            raise ImportError("the extension was built from other sources")
        sizes = model._replace(zone_count=0, calendar_days=0)  # which no work space depends on
        self._shape = np.array([size for size in sizes if isinstance(size, int)], np.int32).tobytes()

    def set_events(self, events: Structs) -> None:
        self._events = ffi.from_buffer(events) if len(events) else ffi.NULL
        lib.binding_set_events(self._site, self._events, len(events))

    def set_inputs(self, slots: Integers, values: Reals) -> None:
        lib.verbs.set_inputs(self._site, self._space().pointers, integers(slots), reals(values), len(slots))

    def observe(self, slot: int, load: float) -> None:
        lib.verbs.observe(self._site, self._space().pointers, slot, load)

    def observe_many(self, slots: Integers, loads: Reals) -> None:
        lib.verbs.observe_many(self._site, self._space().pointers, integers(slots), reals(loads), len(slots))

    def forecast(self, slots: int) -> tuple[int, Work]:
        """Return the fallback and the work space, which holds the forecast until this thread's next call."""
        space = self._space()
        return lib.verbs.forecast(self._site, space.pointers, slots), space.work

    def _space(self) -> Space:
        spaces = SPACES.by_shape
        if self._shape not in spaces:
            memory, pointers = np.zeros(work_size(self._model)), ffi.new("Work *")
            lib.binding_place_work(self._site, reals(memory), pointers)
            spaces[self._shape] = Space(pointers, work_in(self._model, memory.data))
        return spaces[self._shape]


def fill_quantiles(knots: Reals, level: float, loads: Reals) -> None:
    lib.verbs.fill_quantiles(reals(knots), len(knots), level, reals(loads))


def fill_means(knots: Reals, means: Reals) -> None:
    lib.verbs.fill_means(reals(knots), len(knots), reals(means))


def fill_risks(knots: Reals, sign: float, limits: Reals, chances: Reals, excesses: Reals) -> tuple[float, ...]:
    totals = lib.verbs.fill_risks(reals(knots), len(knots), sign, reals(limits), reals(chances), reals(excesses))
    return totals.highest_chance, totals.summed_chance, totals.summed_excess


def play_scenarios(knots: Reals, correlations: Reals, per_hour: int, sign: float, limits: Reals, table: Reals) -> None:
    given = reals(knots), len(knots), reals(correlations), per_hour, sign, reals(limits), len(limits)
    lib.verbs.play_scenarios(*given, reals(table))


def heat_kernel(name: str) -> Callable[..., None]:
    """Wrap a kernel of `kernels/heat` to take numba's arguments. In C, its first array is followed by its length."""

    def call(*arguments: Any) -> None:
        given = [ffi.from_buffer(each.base) if isinstance(each, np.void) else each for each in arguments]
        first = next(place for place, each in enumerate(given) if isinstance(each, np.ndarray))
        given.insert(first + 1, len(given[first]))
        getattr(lib, name)(*[reals(each) if isinstance(each, np.ndarray) else each for each in given])

    return call


follow_readings, play_heat = heat_kernel("follow_readings"), heat_kernel("play_heat")
fill_allowed_loads, fill_load_ceilings = heat_kernel("fill_allowed_loads"), heat_kernel("fill_load_ceilings")


def write_decimals(table: Reals, decimals: int) -> list[str]:
    """Write each row as a JSON list. Return no rows if decimals.h cannot write some number."""
    text = bytearray(24 * table.size + 3 * len(table) + 48)  # see decimals.h
    length = lib.binding_write_decimals(reals(table), *table.shape, decimals, ffi.from_buffer(text))
    return text[:length].decode().split("\n")[:-1]


def integers(array: Integers) -> Any:
    return ffi.from_buffer("int64_t[]", np.ascontiguousarray(array, np.int64))


def reals(array: Reals) -> Any:
    return ffi.from_buffer(DOUBLES, np.ascontiguousarray(array, float))
