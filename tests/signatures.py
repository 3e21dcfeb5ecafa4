"""Watches which kernels the package calls from Python, and with what types, for `exactdist compile`."""

import inspect

import pytest
from numba.core import event

from exactdist.kernels import cache
from exactdist.runtime import compiling


class Depth(event.Listener):
    """How many kernels are being compiled, each for the one before."""

    depth = 0

    def on_start(self, happening):
        self.depth += 1

    def on_end(self, happening):
        self.depth -= 1


def is_from_package():
    """Whether the nearest caller that is not just passing the call on is the package, and not a test."""
    frame = inspect.currentframe()
    while (module := frame.f_globals["__name__"]).startswith(("numba", __name__, "exactdist.runtime.threads")):
        frame = frame.f_back
    return module.startswith(("exactdist", "concurrent"))


class Signatures:
    """A plugin. After each test, it fails on any call that the list lacks, or else adds that."""

    def __init__(self, adding):
        self.adding, self.listed, self.seen = adding, set(compiling.listed()), set()
        nesting, load = Depth(), cache._Cache.load_overload

        def load_overload(own, signature, context):  # A kernel asks its cache once for each new set of types.
            if not nesting.depth and is_from_package():
                self.seen.add(compiling.line_for(own._function, signature))
            return load(own, signature, context)

        event.register("numba:compile", nesting)
        cache._Cache.load_overload = load_overload

    @pytest.fixture(autouse=True)
    def only_listed_kernels(self):
        yield
        if missing := sorted(self.seen - self.listed):
            self.listed.update(missing)
            assert self.adding, f"run make signatures, for {missing}"
            with compiling.SIGNATURES.open("a") as file:
                file.write("".join(f"{line}\n" for line in missing))
