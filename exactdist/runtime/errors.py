"""The package's own exception and warning."""


class TooLargeError(ValueError):
    """The estimated time or memory of a request is over the budget. See `exactdist.budget`."""


class ApproximationWarning(UserWarning):
    """``method="auto"`` could not afford the exact p-value and gave an estimate with an interval."""
