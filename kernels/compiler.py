"""These decorators compile the kernels with numba."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., object])

# Without numba's runtime a kernel cannot allocate, like its twin in C, and passing arrays costs no reference counting.
OPTIONS = {"_nrt": False, "error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}
SOURCES = zlib.crc32(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py"))))

# A loop over this promises that no round reads what another writes, so that C may run it in vectors.
independent_range = range


def kernel(function: Function) -> Function:
    return cast(Function, njit(**OPTIONS)(function))


def inner_kernel(function: Function) -> Function:
    """Compile a kernel inline, for the loop over slots: a call there would cost more than the work itself."""
    return cast(Function, njit(forceinline=True, **OPTIONS)(function))


def view_kernel(function: Function) -> Function:
    """Compile a kernel that returns a slice of an array. Without its runtime, numba allows that only by inlining."""
    return cast(Function, njit(inline="always", **OPTIONS)(function))


def outer_kernel(function: Function) -> Function:
    """Inline a large kernel that has one caller, since numba compiles its callees again for each level of calls."""
    return cast(Function, njit(inline="always", **OPTIONS)(function))


def entry_point(function: Function) -> Function:
    """Compile a kernel that Python calls, and cache it on disk."""
    # numba notices a change to the function's own file only, so its name carries a checksum of them all.
    function.__qualname__ += f"_{SOURCES:08x}"
    try:
        return cast(Function, njit(cache=True, **OPTIONS)(function))
    except RuntimeError:  # no directory can be written to
        return kernel(function)
