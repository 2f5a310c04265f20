"""Compiles a kernel with Numba. The machine code is kept on disk, if any folder can be written."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def compiled_with(**options: Any) -> Callable[[Kernel], Kernel]:
    """A decorator with these options of `njit`."""

    def decorate(kernel: Kernel) -> Kernel:
        try:
            return cast(Kernel, njit(cache=True, **options)(kernel))
        except RuntimeError:  # a read-only install, for a user without a home
            return cast(Kernel, njit(**options)(kernel))

    return decorate


def compiled(kernel: Kernel) -> Kernel:
    """With fast arithmetic and without the GIL."""
    return compiled_with(nogil=True, fastmath=True)(kernel)
