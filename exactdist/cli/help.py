"""What --help adds beneath the flags: examples, and the options of a statistic if one is named."""

from typing import Any

from .flags import Command

WHERE_TO_START = """\b
Examples:
  exactdist list
  exactdist test mann-whitney data.csv --value weight --group feed
  exactdist test mann-whitney --help"""
"""A paragraph that begins with a backspace is not wrapped."""
_EXAMPLES = {
    "list": ["list", "test mann-whitney --help"],
    "test": [
        "test mann-whitney data.csv --value weight --group feed --groups casein,soybean --confidence 0.95",
        "test signed-rank data.csv --columns after,before --alternative less",
        "test kruskal-wallis data.csv --group feed --value weight --value height --adjust holm",
        "test friedman data.csv --value score --group wine --subject judge --format latex",
    ],
    "pairwise": [
        "pairwise mann-whitney data.csv --value weight --group feed",
        "pairwise mann-whitney data.csv --value weight --group feed --control casein --adjust bh",
        "pairwise signed-rank data.csv --columns week1,week2,week3 --format markdown",
    ],
    "analyze": ["analyze data.csv --value weight --group feed", "analyze data.csv --align location --plot parts.png"],
    "table": ["table mann-whitney --m 5:20 --n 5:20 --layout classic", "table friedman --n 3:12 --k 3 -o friedman.csv"],
    "compare": ["compare kruskal-wallis --sizes 5,5,5 --alpha 0.05"],
    "compile": ["compile", "compile --jobs 2"],
    "power": ["power mann-whitney,ks --m 20 --y 'norm(1, 1)'", "power signed-rank --x 'norm(0.5, 1)' --target 0.8"],
}


class Explained(Command):
    """A command with examples. The statistics, which take long to import, are loaded only if one may be named."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        ctx.meta["words"] = [word for word in args if not word.startswith("-")]
        return super().parse_args(ctx, args)

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        if not self._write_options(ctx.meta.get("words", []), formatter):
            super().format_epilog(ctx, formatter)
        with formatter.section("Examples"):
            for example in _EXAMPLES[str(self.name)]:
                formatter.write(f"  exactdist {example}\n")

    def _write_options(self, words: list[str], formatter: Any) -> bool:
        """Whether any statistic was named."""
        if not words or not any(parameter.name == "statistic" for parameter in self.params):
            return False
        from .listing import explanations

        found = explanations([name for word in words for name in word.split(",")])
        for name, (purpose, options) in found.items():
            with formatter.section(f"Options of {name}"):
                formatter.write_text(purpose if options else f"{purpose} It has no options of its own.")
                if options:
                    formatter.write_dl(options)
        return bool(found)
