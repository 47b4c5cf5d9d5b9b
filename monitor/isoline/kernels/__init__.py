"""Loops compiled with numba, for the engine and for plugins that want the same speed."""

from isoline.kernels.compiling import inline, inner, kernel, reduction
from isoline.kernels.lanes import add_up, choose, greatest, least, load, store

__all__ = [
    "add_up",
    "choose",
    "greatest",
    "inline",
    "inner",
    "kernel",
    "least",
    "load",
    "reduction",
    "store",
]
