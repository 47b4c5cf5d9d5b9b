"""The one way in which the engine's loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a loop that keeps its order of arithmetic, so that chunking cannot alter a bit."""
    compile_ = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})
    return cast(Function, compile_(function))


def reduction(function: Function) -> Function:
    """Compile a sum that may be reordered into vectors. Its length must not depend on chunking."""
    flags = {"contract", "reassoc", "nsz"}
    compile_ = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath=flags)
    return cast(Function, compile_(function))
