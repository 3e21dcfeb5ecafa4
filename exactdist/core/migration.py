"""Reading the pickles of release 0.1.0, which held the engines' state beside the public data.

Only the public data is taken from them. What they call a law or its tails is read as plain attributes, and dropped.
"""

import ast
import re
from fractions import Fraction
from importlib import import_module
from typing import Any

import numpy as np

_TEXT_OPTION = re.compile(r"(alternative|ties|two_sided)='([\w-]+)'")
_RELEASE_SLACK = 2.0**-48
"""Within this relative distance, that release took two values to be equal."""


def result_state(old: dict[str, Any]) -> dict[str, Any]:
    """The state of a `TestResult` as it is stored now."""
    statistic, pooled, tails, probability = old["_evidence"]
    _, _, samples, _ = pooled.items
    state = {name: value for name, value in old.items() if not name.startswith("_")}
    details: dict[str, Any] = {"probability": probability}
    if old["method"] == "monte-carlo":
        details.update(_simulation(old, tails))
    return {**state, "test": statistic, "samples": samples, "details": details}


def _simulation(old: dict[str, Any], tails: Any) -> dict[str, Any]:
    """What a Monte Carlo p-value keeps, from the table of simulated values, the observed one among them."""
    values, masses, law, t = tails.atoms.values, tails.atoms.masses, tails.law, old["statistic"]
    slack = _RELEASE_SLACK * (abs(t) + law.magnitude)
    if tails.rule == "distance":
        extreme = [abs(values - law.mean) - abs(t - law.mean)]
    else:
        extreme = [side * (values - t) for side in {"upper": [1], "lower": [-1], "double": [1, -1]}[tails.rule]]
    share = min(masses[by >= -slack].sum() for by in extreme)
    mid = min(masses[by >= -slack].sum() + masses[by > slack].sum() for by in extreme) / 2
    hits, times = round(share * (old["resamples"] + 1)) - 1, len(extreme)
    return {"resamples": old["resamples"], "mid_pvalue": min(float(times * mid), 1.0), "hits": hits, "times": times}


def null_arguments(old: dict[str, Any]) -> tuple[Any, tuple[int, ...], Any, bool]:
    """The statistic, sizes, ties and `rational` of a `NullDistribution`. The statistic is only in its description."""
    tails, label = old["_tails"], old["_description"].partition(") at ")[0] + ")"
    law, name = tails.law, label.partition("(")[0]
    public = import_module("exactdist")
    kind: Any = getattr(public, name, None) or _subclass(public.Statistic, name)
    if name == "LinearRank" or (kind is None and hasattr(law, "by_position")):  # Its scores are only in its law.
        _, origin, unit, denominator, _ = law.scores.items
        scores = (origin + unit * law.by_position.astype(object)) / denominator
        statistic = public.LinearRank(scores, **dict(_TEXT_OPTION.findall(label)))
    elif kind is None:
        raise ImportError(f"this null distribution is that of {label}; import that class before loading it")
    else:
        call: Any = ast.parse(label, mode="eval").body
        statistic = kind(**{option.arg: _literal(option.value) for option in call.keywords})
    edges = getattr(law, "edges", law.design.edges)  # A finite population has ties of its own.
    ties = np.diff(edges).tolist() if len(edges) <= edges[-1] else None
    return statistic, law.design.sizes, ties, tails.rational


def _subclass(base: Any, name: str) -> type | None:
    found = (kind if kind.__name__ == name else _subclass(kind, name) for kind in base.__subclasses__())
    return next(filter(None, found), None)


def _literal(node: ast.expr) -> Any:
    """An option's value. Numbers of other types than Python's own were written as calls, such as Fraction(1, 5)."""
    if isinstance(node, ast.Call):
        return Fraction(
            *(one if isinstance(one, int) else Fraction(str(one)) for one in map(ast.literal_eval, node.args))
        )
    return ast.literal_eval(node)
