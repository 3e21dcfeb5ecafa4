"""Large-sample properties of Boos's four components, by numerical integration."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.polynomial import Legendre

from ..inputs.populations import Population
from ..kernels.jit import Array
from ..runtime.checks import one_of

_SCORES = [Legendre.basis(degree, domain=[0, 1]) * (2 * degree + 1) ** 0.5 for degree in (1, 2, 3, 4)]
_SLOPES = [score.deriv() for score in _SCORES]
_QUADRATURE = {"epsabs": 1e-8, "epsrel": 1e-7, "points": [-8, 0, 8], "limit": 300}
_CONVERGED = 1e-4
"""An integral's error and its integrand at both ends must be under this share of it, and it under 1/this**2."""
_DIRECTION_REACH, _RESPONSE_REACH, _RESIDUAL_REACH = 30, 40, 80
"""How far out in the logit of u each integral goes: as far as its integrand can still be computed."""
_DERIVATIVE_STEP = 1e-5
_NO_JUMP, _NO_CHANGE = 1e-9, 1e-12
"""Below these, a density at the end of its support and an alternative's relative variance are rounding error."""


def _at(polynomials: list[Any], u: float) -> Array:
    return np.array([polynomial(u) for polynomial in polynomials])


def _expectation(function: Callable[[float, float], Any], reach: float) -> Array:
    """The integral of function(u, 1 - u) over (0, 1), by its logit, which gives the two ends equal care."""
    from scipy.integrate import quad_vec
    from scipy.special import expit

    def integrand(z: float) -> Array:
        u, rest = expit(z), expit(-z)
        return np.nan_to_num(np.asarray(function(u, rest), float), posinf=0, neginf=0) * u * rest

    with np.errstate(all="ignore"):
        value, error = quad_vec(integrand, -reach, reach, **_QUADRATURE)
        doubt = error + abs(integrand(-reach)).max() + abs(integrand(reach)).max()
        allowed = _CONVERGED * (1 + abs(value).max())
        if not doubt < allowed < 1 / _CONVERGED:
            raise ValueError("the integral does not converge: the moment or the information that it needs is infinite")
    return value


def _continuous(population: Any) -> tuple[Population, Callable[[float, float], float]]:
    source = Population(population)
    if not source.continuous:
        raise TypeError("population must be a continuous SciPy distribution")
    source.check()
    return source, lambda u, rest: source.at("ppf", u) if u < rest else source.at("isf", rest)


def pitman_efficiency(population: Any, alternative: Literal["location", "scale"] | Callable[[float], float]) -> Array:
    """The Pitman efficiency of each of the four components against the best test, as in Boos's Table 4.1.

    Parameters
    ----------
    population
        A continuous SciPy distribution.
    alternative
        ``"location"`` for F(x - t), ``"scale"`` for F(x/(1 + t)), or a function h for the density (1 + t h(x)) f(x).

    Examples
    --------
    >>> import exactdist as ed
    >>> from scipy.stats import norm
    >>> ed.pitman_efficiency(norm(), "location").round(3).tolist()
    [0.955, 0.0, 0.033, 0.0]
    """
    if not callable(alternative):
        one_of(alternative, "alternative", ("location", "scale"))
    source, quantile = _continuous(population)
    spread, (bottom, top) = quantile(0.75, 0.25) - quantile(0.25, 0.75), source.at("support")

    def direction(x: float) -> float:
        if callable(alternative):
            return alternative(x)
        step = _DERIVATIVE_STEP * min(spread + abs(x - quantile(0.5, 0.5)), x - bottom, top - x)
        slope = (source.at("logpdf", x + step) - source.at("logpdf", x - step)) / ((x + step) - (x - step))
        return -slope * spread if alternative == "location" else -1 - x * slope

    def products(u: float, rest: float) -> Array:
        h = direction(quantile(u, rest))
        return np.append(h * _at(_SCORES, u), [h, h * h])

    *overlaps, mean, square = _expectation(products, _DIRECTION_REACH)
    ends = [
        source.at("pdf", end) * (1 if alternative == "location" else end) for end in (bottom, top) if np.isfinite(end)
    ]
    if not callable(alternative) and any(abs(jump) > _NO_JUMP / spread for jump in ends):
        raise ValueError("the density jumps at an end that this alternative moves, so no test has a finite efficiency")
    if not square - mean**2 > _NO_CHANGE * square:
        raise ValueError("the alternative does not change the distribution")
    return np.square(overlaps) / (square - mean**2)


def aligned_deviations(
    population: Any,
    location: Literal["mean", "median", "hodges-lehmann"] = "median",
    scale: Literal["sd", "iqr"] | None = None,
) -> Array:
    """The four components' asymptotic null standard deviations after alignment, as in Boos's Tables 3.3 and 3.4.

    Without alignment each is 1. Above that, the aligned test rejects too often.

    Parameters
    ----------
    population
        The continuous SciPy distribution that the samples share, but for location and scale.
    location, scale
        The estimates by which each sample is aligned. With no `scale`, only location is.

    Examples
    --------
    >>> import exactdist as ed
    >>> from scipy.stats import laplace
    >>> ed.aligned_deviations(laplace(), "mean").round(2).tolist()[1:]
    [1.0, 1.24, 1.0]
    """
    one_of(location, "location", ("mean", "median", "hodges-lehmann"))
    one_of(scale, "scale", (None, "sd", "iqr"))
    source, quantile = _continuous(population)
    low, median, high = (quantile(u, 1 - u) for u in (0.25, 0.5, 0.75))
    mean, variance = 0.0, 1.0
    if location == "mean" or scale == "sd":
        mean, variance = source.at("mean"), source.at("variance" if hasattr(source.source, "icdf") else "var")
        if not np.isfinite(variance):
            raise ValueError("the population has no finite variance; align by the median and the interquartile range")
    centre, spread = mean if location == "mean" else median, high - low

    def density(x: float) -> float:
        return source.at("pdf", x) * spread

    def responses(u: float, rest: float) -> Array:
        """How each component's mean moves with an error in the location, and in the scale."""
        x = quantile(u, rest)
        return density(x) * np.concatenate([_at(_SLOPES, u), _at(_SLOPES, u) * (x - centre) / spread])

    to_location, to_scale = _expectation(responses, _RESPONSE_REACH).reshape(2, 4)

    def residuals(u: float, rest: float) -> Array:
        """The scores less what the estimates' influence functions take from them, squared."""
        x = quantile(u, rest)
        influence = {
            "mean": (x - mean) / spread,
            "median": np.sign(u - rest) / (2 * density(median)),
            "hodges-lehmann": _SCORES[0](u) / to_location[0],
            "sd": ((x - mean) ** 2 / variance - 1) / 2,
            "iqr": ((u > 0.75) - 0.25) / density(high) - ((u > 0.25) - 0.75) / density(low),
            None: 0.0,
        }
        return (_at(_SCORES, u) - to_location * influence[location] - to_scale * influence[scale]) ** 2

    return np.sqrt(_expectation(residuals, _RESIDUAL_REACH))
