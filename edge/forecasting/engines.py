"""Choose the engine that does the arithmetic. Neither is imported until it is chosen."""

from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Protocol

from feedercast.edge.bundle import Bundle
from feedercast.edge.errors import ConfigError
from feedercast.kernels.layout import Integers, Reals, Structs, Work

ENGINES = ("auto", "c", "numba")
BUILD = "install a C compiler and Python's headers, then install feedercast again"
CURES = {
    "auto": f"there is no engine, neither C nor numba: {BUILD}",
    "c": f'the C engine is not built for this feedercast: {BUILD}, or use engine = "numba"',
    "numba": 'numba cannot be imported: install it, or use engine = "c"',
}


class Engine(Protocol):
    """An engine works in place on the state buffer that it was made with. Time is in slot numbers."""

    name: str

    def set_inputs(self, slots: Integers, values: Reals) -> None: ...

    def set_events(self, events: Structs) -> None: ...

    def observe(self, slot: int, load: float) -> None: ...

    def observe_many(self, slots: Integers, loads: Reals) -> None: ...

    def forecast(self, slots: int) -> tuple[int, Work]: ...


class Arithmetic(Protocol):
    """These are the functions of `kernels/uncertainty/distribution.py`."""

    def fill_quantiles(self, knots: Reals, level: float, loads: Reals) -> None: ...

    def fill_means(self, knots: Reals, means: Reals) -> None: ...

    def fill_risks(
        self, knots: Reals, sign: float, limits: Reals, chances: Reals, excesses: Reals
    ) -> tuple[float, ...]: ...

    def play_scenarios(
        self, knots: Reals, correlations: Reals, per_hour: int, sign: float, limits: Reals, table: Reals
    ) -> None: ...


@cache
def arithmetic() -> Arithmetic:
    """Return the C functions, or else numba's. They keep no state and agree, so either serves every forecast."""
    try:
        from feedercast.firmware_bridge import binding
    except ImportError:
        from feedercast.kernels.uncertainty import distribution

        return distribution
    return binding


@cache
def heat_arithmetic() -> ModuleType:
    """Return the C functions that `kernels/heat/binding.py` lists, or else numba's."""
    try:
        return import_module("feedercast.firmware_bridge.binding")
    except ImportError:
        return import_module("feedercast.kernels.heat.binding")


def make_engine(choice: str, bundle: Bundle, buffer: bytearray) -> Engine:
    """The choice "auto" takes the C engine, or numba where the package was installed without a compiler."""
    if choice not in ENGINES:
        raise ConfigError(f"unknown engine {choice!r}: use {', '.join(ENGINES)}")
    if choice != "numba" and (engine := c_engine(bundle, buffer)):
        return engine
    if choice != "c" and (engine := numba_engine(bundle, buffer)):
        return engine
    raise ConfigError(CURES[choice])


def c_engine(bundle: Bundle, buffer: bytearray) -> Engine | None:
    try:
        from feedercast.firmware_bridge.binding import CEngine

        return CEngine(bundle.model, bundle.tables, buffer)
    except ImportError:
        return None


def numba_engine(bundle: Bundle, buffer: bytearray) -> Engine | None:
    try:
        from feedercast.kernels.engine.binding import NumbaEngine
    except ImportError:
        return None
    return NumbaEngine(bundle.model, buffer)
