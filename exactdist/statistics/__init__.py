"""One small class for each statistic, and their registry."""

from ..core.statistic import Statistic
from . import edf, linear, mann_whitney, means, paired, quadratic, quartile, returns, rmax, stratified, supremum

REGISTRY: dict[str, type[Statistic]] = {
    "ks": supremum.KS,
    "spjotvoll-v": supremum.SpjotvollV,
    "spjotvoll-w": supremum.SpjotvollW,
    "renyi": supremum.Renyi,
    "kuiper": supremum.Kuiper,
    "cramer-von-mises": edf.CramerVonMises,
    "anderson-darling": edf.AndersonDarling,
    "quartile": quartile.Quartile,
    "rmax": rmax.RMax,
    "katzenbeisser-hackl": returns.KatzenbeisserHackl,
    "chen-hu": returns.ChenHu,
    "mann-whitney": mann_whitney.MannWhitney,
    "median": linear.Median,
    "van-der-waerden": linear.VanDerWaerden,
    "mood": linear.Mood,
    "ansari-bradley": linear.AnsariBradley,
    "siegel-tukey": linear.SiegelTukey,
    "klotz": linear.Klotz,
    "legendre": linear.Legendre,
    "linear-rank": linear.LinearRank,
    "kruskal-wallis": quadratic.KruskalWallis,
    "lepage": quadratic.Lepage,
    "cucconi": quadratic.Cucconi,
    "globe": quadratic.Globe,
    "signed-rank": paired.SignedRank,
    "sign": paired.Sign,
    "paired-mean-difference": means.PairedMeanDifference,
    "mean-difference": means.MeanDifference,
    "page": stratified.Page,
    "van-elteren": stratified.VanElteren,
}
"""Every statistic by its command-line name. An entry gets the commands and the shared test suite."""
