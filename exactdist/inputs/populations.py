"""The populations of a power study: SciPy's distributions, old style or new, and sampling functions."""

import inspect
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..kernels.jit import Array

_NEW_STYLE = {"sf": "ccdf", "isf": "iccdf", "ppf": "icdf"}


class Population:
    """One way to draw from, and where possible to evaluate, whatever the user gave."""

    def __init__(self, source: Any, name: str = "population") -> None:
        self.source, self.name = (
            getattr(source, "__self__", source) if getattr(source, "__name__", "") == "rvs" else source,
            name,
        )
        source = self.source
        self.keyword: str | None = None
        """The argument that takes the generator. A function with none has its own source of randomness."""
        if hasattr(source, "rvs"):
            self._sampler, self.keyword = source.rvs, "random_state"
            if hasattr(source, "freeze"):
                if source.numargs:
                    raise TypeError(f"{name} needs its parameters, as in {source.name}({source.shapes})")
                self.source = source.freeze()
        elif hasattr(source, "sample") and hasattr(source, "icdf"):
            self._sampler, self.keyword = source.sample, "rng"
        elif callable(source):
            self._sampler = source
            try:
                parameters = inspect.signature(source).parameters
            except ValueError:
                return
            self.keyword = next((word for word in ("rng", "random_state") if word in parameters), None)
            try:
                inspect.signature(source).bind(size=1, **({self.keyword: None} if self.keyword else {}))
            except TypeError:
                raise TypeError(f"a sampling function given as {name} must take the arguments size and rng") from None
        else:
            raise TypeError(f"{name} must be a SciPy distribution or a function of (size, rng), not {source!r}")

    def draw(self, shape: tuple[int, int], rng: np.random.Generator) -> Array:
        """Rows of independent values."""
        values = self._sampled(shape, rng)
        return self._checked(values, values.shape == shape, f"numbers of shape {shape}")

    def draw_rows(self, count: int, rng: np.random.Generator) -> Array:
        """values[row, column]: so many independent rows, such as pairs. Single values make rows of one."""
        values = self._sampled(count, rng)
        fits = values.ndim in (1, 2) and len(values) == count
        return self._checked(values, fits, f"{count} rows of numbers").reshape(count, -1)

    def _sampled(self, size: int | tuple[int, int], rng: np.random.Generator) -> Array:
        arguments = {
            "shape" if hasattr(self.source, "icdf") else "size": size,
            **({self.keyword: rng} if self.keyword else {}),
        }
        return np.asarray(self._sampler(**arguments))

    def _checked(self, values: Array, fits: bool, wanted: str) -> Array:
        if not fits or values.dtype.kind not in "biuf":
            raise ValueError(f"{self.name} was asked for {wanted}, and gave {values.dtype} of shape {values.shape}")
        if np.isnan(values).any():
            raise ValueError(f"{self.name} gave NaN; check its parameters")
        return values

    def check(self) -> None:
        """Refuse a SciPy distribution whose parameters are invalid, or are arrays."""
        if hasattr(self.source, "support") and (np.ndim(bottom := self.source.support()[0]) or np.isnan(bottom)):
            raise ValueError(f"{self.name} has invalid parameters: each must be one number within its range")

    @property
    def continuous(self) -> bool:
        """Whether this is a SciPy distribution without atoms."""
        if hasattr(self.source, "icdf"):
            return bool(np.all(self.source.pmf(self.source.median()) == 0)) if hasattr(self.source, "pmf") else True
        return hasattr(getattr(self.source, "dist", None), "pdf")

    def at(self, method: str, *points: Any) -> Any:
        """A method of the distribution, by its old-style name."""
        return getattr(self.source, _NEW_STYLE.get(method, method) if hasattr(self.source, "icdf") else method)(*points)

    def _identity(self) -> tuple[Any, ...] | None:
        """For an old-style distribution of SciPy's own: its name, shapes, location and scale."""
        dist = getattr(self.source, "dist", None)
        if dist is None or not type(dist).__module__.startswith("scipy.stats._continuous_distns"):
            return None
        names = [*(dist.shapes.split(", ") if dist.shapes else ()), "loc", "scale"]
        values = {"loc": 0, "scale": 1, **dict(zip(names, self.source.args, strict=False)), **self.source.kwds}
        return dist.name, tuple(values[name] for name in names[:-2]), values["loc"], values["scale"]

    def exponent_over(self, other: "Population") -> float | None:
        """The k with this distribution function equal to the other's to the power k, where that is plain."""
        own, theirs = self._identity(), other._identity()
        if self.continuous and (self.source is other.source or (own is not None and own == theirs)):
            return 1.0
        if own is None or theirs is None or own[2:] != theirs[2:]:
            return None
        powers = [
            1 if name == "uniform" else shapes[0] if name == "powerlaw" else None
            for name, shapes, _, _ in (own, theirs)
        ]
        return None if powers[0] is None or powers[1] is None else powers[0] / powers[1]


def checked_populations(given: Sequence[Any]) -> list[Population]:
    """The user's populations, numbered for messages, with their parameters checked."""
    populations = [Population(one, f"population {g + 1}") for g, one in enumerate(given)]
    for population in populations:
        population.check()
    return populations


def lehmann_exponents(populations: Sequence[Population]) -> tuple[float, ...] | None:
    """The powers of the first distribution function that the others are, if they are."""
    found = [population.exponent_over(populations[0]) for population in populations]
    return None if None in found else tuple(exponent for exponent in found if exponent is not None)


def identical(populations: Sequence[Population]) -> bool:
    """Whether they are plainly one continuous distribution."""
    return lehmann_exponents(populations) == (1,) * len(populations)
