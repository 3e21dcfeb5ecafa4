"""`scipy.stats` with exact rank tests: change ``from scipy import stats`` to ``from exactdist import stats``.

These have exact p-values, and SciPy's signatures, directions, statistics and result attributes:

- independent samples: `anderson_ksamp`, `ansari`, `cramervonmises_2samp`, `kruskal`, `ks_2samp`, `kstest` of two
  samples, `mannwhitneyu`, `median_test`, `mood` and `ranksums`
- pairs and blocks: `friedmanchisquare`, `page_trend_test` and `wilcoxon`
- two variables: `kendalltau` and `spearmanr`

Every other name is SciPy's own. docs/coming-from.md lists where the answers differ, and why.
"""

import sys
from typing import TYPE_CHECKING, Any

from . import forwarding
from .correlation import kendalltau as kendalltau
from .correlation import spearmanr as spearmanr
from .edf import anderson_ksamp as anderson_ksamp
from .edf import cramervonmises_2samp as cramervonmises_2samp
from .edf import ks_2samp as ks_2samp
from .edf import kstest as kstest
from .independent import ansari as ansari
from .independent import kruskal as kruskal
from .independent import mannwhitneyu as mannwhitneyu
from .independent import median_test as median_test
from .independent import mood as mood
from .independent import ranksums as ranksums
from .matched import friedmanchisquare as friedmanchisquare
from .matched import page_trend_test as page_trend_test
from .matched import wilcoxon as wilcoxon
from .results import Result

sys.meta_path.append(forwarding.SubmoduleFinder(__name__))


class _Result(Result):
    """What the pickles of release 0.1.0 hold. It had this one class, whose fields were the first of its attributes."""

    def __new__(cls, *entries: Any) -> "_Result":
        return tuple.__new__(cls, entries[0] if len(entries) == 1 else entries)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _fields=tuple(state)[: len(self)])


def __getattr__(name: str) -> Any:
    """SciPy's name. `__all__` is SciPy's too, so that a star import takes ours where we have one."""
    if name == "__all__" or not name.startswith("__"):
        try:
            return getattr(forwarding.scipy_stats(), name)
        except AttributeError:
            pass
    raise AttributeError(f"neither {__name__!r} nor 'scipy.stats' has an attribute {name!r}", name=name)


if not TYPE_CHECKING:

    def __dir__() -> list[str]:
        return [name for name in dir(forwarding.scipy_stats()) if not name.startswith("_")]
