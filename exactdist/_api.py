"""The public names, which the package re-exports."""

from .core.batch import BatchResult
from .core.effects import EffectSize
from .core.null import Moments, NullDistribution
from .core.region import CriticalRegion
from .core.result import TestResult
from .core.statistic import Statistic
from .inputs.groups import split
from .output.records import Table
from .runtime.budget import budget
from .runtime.errors import ApproximationWarning, TooLargeError
from .statistics.association import Jonckheere, Kendall, Spearman
from .statistics.edf import AndersonDarling, CramerVonMises
from .statistics.friedman import Friedman
from .statistics.linear import AnsariBradley, Klotz, Legendre, LinearRank, Median, Mood, SiegelTukey, VanDerWaerden
from .statistics.mann_whitney import MannWhitney, MannWhitneyResult
from .statistics.means import MeanDifference, PairedMeanDifference
from .statistics.paired import Sign, SignedRank, SignedRankResult
from .statistics.quadratic import Cucconi, Globe, KruskalWallis, Lepage
from .statistics.quartile import Quartile, QuartileResult
from .statistics.returns import ChenHu, KatzenbeisserHackl
from .statistics.rmax import RMax
from .statistics.shift import ShiftInterval
from .statistics.stratified import Page, VanElteren
from .statistics.supremum import KS, Kuiper, Renyi, SpjotvollV, SpjotvollW
from .statistics.vincze import VinczeLaw, vincze
from .studies.analysis import rank_analysis
from .studies.compare import compare
from .studies.efficiency import aligned_deviations, pitman_efficiency
from .studies.pairwise import pairwise
from .studies.power import lehmann, power
from .studies.power_results import PowerComparison, PowerResult
from .studies.report import RankAnalysis
from .studies.sample_size import sample_size
from .studies.table import table

__all__ = [
    "KS",
    "AndersonDarling",
    "AnsariBradley",
    "ApproximationWarning",
    "BatchResult",
    "ChenHu",
    "CramerVonMises",
    "CriticalRegion",
    "Cucconi",
    "EffectSize",
    "Friedman",
    "Globe",
    "Jonckheere",
    "KatzenbeisserHackl",
    "Kendall",
    "Klotz",
    "KruskalWallis",
    "Kuiper",
    "Legendre",
    "Lepage",
    "LinearRank",
    "MannWhitney",
    "MannWhitneyResult",
    "MeanDifference",
    "Median",
    "Moments",
    "Mood",
    "NullDistribution",
    "Page",
    "PairedMeanDifference",
    "PowerComparison",
    "PowerResult",
    "Quartile",
    "QuartileResult",
    "RMax",
    "RankAnalysis",
    "Renyi",
    "ShiftInterval",
    "SiegelTukey",
    "Sign",
    "SignedRank",
    "SignedRankResult",
    "Spearman",
    "SpjotvollV",
    "SpjotvollW",
    "Statistic",
    "Table",
    "TestResult",
    "TooLargeError",
    "VanDerWaerden",
    "VanElteren",
    "VinczeLaw",
    "aligned_deviations",
    "budget",
    "compare",
    "lehmann",
    "pairwise",
    "pitman_efficiency",
    "power",
    "rank_analysis",
    "sample_size",
    "split",
    "table",
    "vincze",
]
