"""How the tracker's inner loops are compiled."""

from collections.abc import Callable
from typing import TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile a loop over finite numbers. It is cached on disk, and lets other threads run."""
    compiled = njit(cache=True, nogil=True, fastmath=True, error_model="numpy")(function)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile a part of a kernel into it: a call that passes arrays costs more than the part."""
    return cast(Function, njit(inline="always", fastmath=True, error_model="numpy")(function))
