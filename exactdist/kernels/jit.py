"""The compiler options of every kernel, and the flag that stops one."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.extending import intrinsic
from numpy.typing import NDArray

Array = NDArray[Any]
F = TypeVar("F", bound=Callable[..., Any])


def _compile(function: F, fastmath: set[str]) -> F:
    options = {"nogil": True, "error_model": "numpy", "fastmath": fastmath, "no_cfunc_wrapper": True}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # No writable cache directory anywhere: compile in each process.
        return numba.njit(**options)(function)


def kernel(function: F) -> F:
    """Compile on first call, cache on disk, and run without the interpreter lock."""
    return _compile(function, set())


def vector_kernel(function: F) -> F:
    """Compile a loop over non-negative terms, whose sums may be fused and reordered to vectorize."""
    return _compile(function, {"contract", "reassoc"})


@intrinsic
def stopped(typing_context: Any, flag: Any) -> Any:
    """Whether another thread has raised `flag[0]`. The load is atomic, so no loop can hoist it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(flag)(context, builder, arguments[0]).data
        byte = builder.load_atomic(data, "monotonic", 1)
        return builder.icmp_unsigned("!=", byte, byte.type(0))

    return numba.boolean(flag), generate
