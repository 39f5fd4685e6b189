"""Bind the numba engine to the interface that `edge.forecasting` uses."""

import numpy as np

from feedercast.kernels.compiler import entry_point
from feedercast.kernels.engine import verbs
from feedercast.kernels.engine.references import references, table_of
from feedercast.kernels.layout import REAL, Integers, Model, Reals, Structs, Work
from feedercast.kernels.sizes import state_in, work_in, work_size


@entry_point
def set_all_inputs(table: Integers, slots: Integers, values: Reals) -> None:
    model, state, work = references(table)
    for i in range(len(slots)):
        verbs.set_inputs(model, state, work, slots[i], values[i])


@entry_point
def observe_all(table: Integers, slots: Integers, loads: Reals) -> None:
    model, state, work = references(table)
    for i in range(len(slots)):
        verbs.observe(model, state, work, slots[i], loads[i])


@entry_point
def forecast_next(table: Integers, slots: int) -> int:
    model, state, work = references(table)
    return verbs.forecast(model, state, work, slots)


class NumbaEngine:
    name = "numba"

    def __init__(self, model: Model, buffer: bytearray) -> None:
        """The engine works on `buffer` in place."""
        self._model = model
        self._state = state_in(model, buffer)
        self._work = work_in(model, bytearray(REAL.itemsize * work_size(model)))
        self._slot, self._load = np.zeros(1, np.int64), np.zeros(1)
        self.set_events(model.events)

    def set_events(self, events: Structs) -> None:
        self._model = self._model._replace(events=events, event_count=len(events))
        self._table = table_of(self._model, self._state, self._work)

    def set_inputs(self, slots: Integers, values: Reals) -> None:
        set_all_inputs(self._table, slots, values)

    def observe(self, slot: int, load: float) -> None:
        self._slot[0], self._load[0] = slot, load
        observe_all(self._table, self._slot, self._load)

    def observe_many(self, slots: Integers, loads: Reals) -> None:
        observe_all(self._table, slots, loads)

    def forecast(self, slots: int) -> tuple[int, Work]:
        """Return the fallback and the work space, which holds the forecast until the next call."""
        return forecast_next(self._table, slots), self._work
