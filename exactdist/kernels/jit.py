"""The compiler options of every kernel, and the flag that stops one."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numba
from numba.extending import intrinsic
from numpy.typing import NDArray

Array = NDArray[Any]
F = TypeVar("F", bound=Callable[..., Any])


def _forgiving(save: Callable[..., None]) -> Callable[..., None]:
    """A full disk should cost the cache, not the result."""

    def attempt(*arguments: Any) -> None:
        with suppress(OSError):
            save(*arguments)

    return attempt


def _compile(function: F, **extra: Any) -> F:
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **extra}
    compiled = numba.njit(**options)(function)
    with suppress(
        RuntimeError, AttributeError
    ):  # With no writable cache folder anywhere, each process compiles for itself.
        compiled.enable_caching()
        compiled._cache.save_overload = _forgiving(compiled._cache.save_overload)
    return compiled


def kernel(function: F) -> F:
    """Compile on first call, cache on disk, and run without the interpreter lock."""
    return _compile(function, _nrt=True)


def leaf(function: F) -> F:
    """A kernel that neither allocates nor returns an array, and so need not count references to any."""
    return _compile(function, _nrt=False)


def inlined(function: F) -> F:
    """A `leaf` small enough to be copied into each caller."""
    return _compile(function, _nrt=False, forceinline=True)


def vector_loop(function: F) -> F:
    """An `inlined` loop over non-negative terms, whose sums may be fused and reordered to vectorize."""
    return _compile(function, _nrt=False, forceinline=True, fastmath={"contract", "reassoc"})


@intrinsic
def stopped(typing_context: Any, flag: Any) -> Any:
    """Whether another thread has raised `flag[0]`. The load is atomic, so no loop can hoist it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(flag)(context, builder, arguments[0]).data
        byte = builder.load_atomic(data, "monotonic", 1)
        return builder.icmp_unsigned("!=", byte, byte.type(0))

    return numba.boolean(flag), generate
