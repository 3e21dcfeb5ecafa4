"""Pictures of laws, comparisons, data and power. They need the extra ``plot``, which is matplotlib.

Each function draws on `ax`, or on a new pyplot figure, and returns the axes.
"""

try:
    import matplotlib  # noqa: F401
except ImportError:
    raise ImportError('plots need matplotlib: in a clone of exactdist, run pip install ".[plot]"') from None

from .data import distributions, observations
from .laws import null_law
from .studies import components, power_curves, true_size

__all__ = ["components", "distributions", "null_law", "observations", "power_curves", "true_size"]
