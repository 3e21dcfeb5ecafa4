"""What the names of columns and the labels of rows suggest. Each pattern is to match a whole name."""

import re


def _any_case(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.IGNORECASE)


_NUMBERED = r"[ _.]?(id|no\.?|nr\.?|num(ber)?|code|#)"
_CREATURES = "patient|person|individual|volunteer|student|child|animal|rat|mouse"

IDS = re.compile(r"#|(.*[ _.])?[Ii][Dd]|.*[a-z]I[Dd]|[Ii]ndex|idx|Unnamed: \d+|__index_level_\d+__|rownames")
ONLY_SUBJECTS = _any_case(
    rf"id|(subj(ect)?|participant|respondent|pair|block|judge|rater)s?({_NUMBERED})?|({_CREATURES}){_NUMBERED}"
)
SUBJECTS = _any_case(rf"{ONLY_SUBJECTS.pattern}|({_CREATURES})s?|name")
"""These may also head a sample, as Patient does beside Control."""
UNITS = _any_case(rf"{SUBJECTS.pattern}|no\.?|nr\.?|n°|row|obs|observation|case|replicate|rep|sample|plot|run|trial")

GROUPS = _any_case("group|grp|condition|arm|category|class|label|type|factor|sex|gender|cohort")
TREATMENTS = _any_case(rf"{GROUPS.pattern}|time|timepoint|visit|period|phase|session|occasion|dose|day|week|trt")
FACTORS = _any_case(
    rf"({TREATMENTS.pattern}|treat(ment)?|tx|dosage|conc(entration)?|level|diet|drug|method|site|batch|species|variety"
    rf"|genotype|strain|month|year|variant)({_NUMBERED})?"
)
"""These may also head a sample, as Treatment does beside Control."""
SAMPLES = _any_case(
    r"(.*[ _-])?(control|ctrl|placebo|sham|vehicle|(un)?treated|treatment|drug|baseline|wild[ _-]?type|wt|mutant|"
    r"experimental|intervention|standard|group|grp|arm|trt|males?|females?|men|women|before|after)s?"
    r"([ _.-]?\w|[ _-].*)?"
)
OUTCOMES = _any_case(
    r"(.*[ _])?(score|value|response|outcome|result|rating|measure(ment)?|yield|weight|len(gth)?|height)( ?\(.*\))?"
)
REPLICATES = _any_case(r"(rep(licate)?|obs(ervation)?|trial|run|value|measurement|subject|animal|well)[ _.#]?\d+")
BEFORE_AND_AFTER = _any_case(r"(.*?)(before|pre|baseline)(.*)\n\1(after|post|follow[ _-]?up)\3")
"""Two names on two lines."""

COUNTS = _any_case(
    r"n|(.*[ _])?(counts?|freq(uency|\.)?)|number|num|cases|tally|total|(n|no\.?|number|num)[ _](of[ _])?\w+|anzahl"
)
CATEGORIES = _any_case(r"answer|response|category|rating|score|level|grade|severity|stage|outcome|value|bin|stars")
ORDERED = _any_case(
    r"((very|strongly|somewhat|slightly|much|no|not|extremely|marked) )?(poor|fair|good|excellent|bad|(dis)?agree|"
    r"neutral|(dis|un)?satisfied|none|mild|moderate|severe|never|rarely|sometimes|often|always|low|medium|high|"
    r"better|worse|same|improve(d|ment)|unchanged|change|some|marked|yes|no|alive|dead|success|failure)"
    r"|(grade|stage) ?\w{1,3}|\d+ ?(-|\u2013|to) ?\d+|\d+ ?\+|[<>≤≥]=? ?\d+"
)

_SUMMARIES = (
    r"((grand|sub|overall)[ -]?)?(totals?|sums?|means?|averages?|avg\.?|median|s\.?d\.?|s\.?e\.?m?\.?"
    r"|st(d|\.)?\.? ?(dev|err|error)\.?|std|standard (deviation|error)|var|variance|count|min|max|minimum|maximum"
    r"|mittelwert|summe|gesamt|moyenne|promedio)"
)
SUMMARIES = rf"(?i)^{_SUMMARIES}:?$"
"""These two are for Arrow to search with."""
LOOSE_SUMMARIES = rf"(?i)^({_SUMMARIES}|n|iqr|cv|(95% )?ci|range|all|overall)([ :=(±/_].*)?$|[ _](total|average|mean)$"
DERIVED = _any_case(rf"({_SUMMARIES}|diff(erence)?\.?|delta|change|ratio|all)( ?\(.*\))?")
"""Columns that are made from others."""
TOTALS = _any_case(r"((grand|row) )?(total|sum|mean|average)s?( ?\(.*\))?")
"""Those that could hardly be a sample's name, as SD or Max could."""
NO_ANSWER = _any_case(r"na|n/a|<na>|nan|null|missing|\(blank\)")
FOOTERS = _any_case(r"(grand )?totals?:?")
