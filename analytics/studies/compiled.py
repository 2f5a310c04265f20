"""Compiles a kernel with Numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def compiled(kernel: Kernel) -> Kernel:
    """With fast arithmetic and without the GIL. The machine code is kept on disk, if any folder can be written."""
    try:
        return cast(Kernel, njit(cache=True, nogil=True, fastmath=True)(kernel))
    except RuntimeError:
        return cast(Kernel, njit(nogil=True, fastmath=True)(kernel))
