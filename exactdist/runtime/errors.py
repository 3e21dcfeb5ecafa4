"""The package's own exception and warning."""

import sys
import warnings


class TooLargeError(ValueError):
    """The estimated time or memory of a request is over the budget. See `exactdist.budget`."""


class ApproximationWarning(UserWarning):
    """``method="auto"`` could not afford the exact p-value and gave an estimate with an interval."""


def warn_of_approximation(message: str) -> None:
    """Say that a p-value is an estimate."""
    warn_caller(message, ApproximationWarning)


def warn_caller(message: str, category: type[Warning]) -> None:
    """Warn at the line that called the package, however many of its functions lie between."""
    package, frame, level = __name__.partition(".")[0], sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == package:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
