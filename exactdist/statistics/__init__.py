"""One small class for each statistic, and their registry."""

from ..core.statistic import Statistic
from .quartile import Quartile
from .rmax import RMax
from .supremum import KS, SpjotvollV, SpjotvollW

REGISTRY: dict[str, type[Statistic]] = {
    "ks": KS,
    "quartile": Quartile,
    "rmax": RMax,
    "spjotvoll-v": SpjotvollV,
    "spjotvoll-w": SpjotvollW,
}
"""Every statistic by its command-line name. An entry gets the commands and the shared test suite."""
