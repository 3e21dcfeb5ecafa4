"""What the pictures share: colours, axes, titles and legends."""

import math
import re
import textwrap
from collections.abc import Sequence
from typing import Any

from ..core.definition import name_of
from ..output.formats import printable
from ..statistics import REGISTRY

BLUE, RED, ORANGE, GREY = "#4477aa", "#cc3311", "#ee9933", "#333333"
_NAMES = {kind.__name__: name_of(kind) for kind in REGISTRY.values()}
_LABEL = re.compile(rf"\b({'|'.join(_NAMES)})\(((?:[^()]|\([^()]*\))*)\)")
"""A statistic as `label_of` writes it, which is all that a table or a null distribution keeps of it."""
_TITLE_LETTERS, _LEGEND_LETTERS, _KEY_LETTERS = 62, 84, 6
"""How many letters fit across the axes, and how many of them a legend's key and its gaps take."""
_TITLE_PAD, _LEGEND_PAD, _LEGEND_ROW = 6, 7, 14
"""In points."""
_TICK_LETTERS = 60


def axes(ax: Any) -> Any:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def plain(name: str) -> str:
    """A name that matplotlib will not read as mathematics."""
    return printable(name).replace("$", r"\$")


def with_article(test: str) -> str:
    """As in "the Mood test", which a possessive such as "Kendall's" does without."""
    return test if "'s " in test else f"the {test}"


def in_words(text: str) -> str:
    """With each expression such as ``KS(alternative='less')`` as the test's name and its options."""

    def words(label: re.Match[str]) -> str:
        options = label[2].replace("'", "").replace("_", " ").replace("=", " ")
        return with_article(f"{_NAMES[label[1]]} test") + f" ({options})" * bool(options)

    return _LABEL.sub(words, text)


def head(ax: Any, title: str, entries: Sequence[tuple[Any, str]] = ()) -> None:
    """The title, and beneath it a legend of (artist, label). That is outside the axes, where no data can be."""
    rows = 0
    if entries:
        handles, labels = zip(*entries, strict=True)
        across = max(min(_LEGEND_LETTERS // (max(map(len, labels)) + _KEY_LETTERS), len(labels)), 1)
        rows = math.ceil(len(labels) / across)
        place = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "borderaxespad": 0.3, "columnspacing": 1.2}
        ax.legend(handles, map(plain, labels), ncols=math.ceil(len(labels) / rows), fontsize=9, **place)
    lines = [line for part in title.split("\n") for line in textwrap.wrap(part, _TITLE_LETTERS, break_on_hyphens=False)]
    ax.set_title(
        "\n".join(map(plain, lines)), fontsize=11, pad=_TITLE_PAD + _LEGEND_PAD * bool(rows) + _LEGEND_ROW * rows
    )


def name_samples(ax: Any, names: Sequence[str], sizes: Sequence[int] = ()) -> None:
    """Label the places 0, 1... across. Names that would run into each other are slanted."""
    crowded = len(names) * max(len("(n = 100)") * bool(sizes), *map(len, names)) > _TICK_LETTERS
    counts = [f" (n = {n})" if crowded else f"\n(n = {n})" for n in sizes] or [""] * len(names)
    slant = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
    ax.set_xticks(range(len(names)), [plain(name) + count for name, count in zip(names, counts, strict=True)], **slant)
