"""What a header says that its column holds. The patterns match a header as `spoken`."""

import re
from collections.abc import Sequence
from functools import lru_cache

_BRACKETS = re.compile(r"[(\[].*[)\]]")

_UNITS = (
    r"(k|m|kilo|mega)?(cycles|hours)|hrs?|days|weeks|wks|months|years|yrs|minutes|mins|seconds|secs"
    r"|miles|km|kilomet(er|re)s|revolutions|revs|shots|landings|actuations"
    r"|(betriebs)?stunden|heures|horas"
)
TIME_WORD = (
    rf"{_UNITS}|times?|age|life|lifetimes?|lives|ttf|tsn|duration|runtime|usage|distance|mileage"
    r"|odometer|(lauf)?zeit|tiempo"
)
# These may as well be a calendar's, or a temperature.
WEAK_TIME_WORD = r"t|h|hour|day|week|month|year|cycle"
_AROUND_TIME = (
    r"to|at|in|of|or|on|until|f|s|fail(ed|ures?)?|event|operating|operation|service|run|running"
    r"|test|total|state|end|elapsed|cum(ulative)?|removal|survival|flight|engine|storage|aging"
    r"|ageing|exposure|inspection|fatigue|unit|system|min|mi|sec|mo|yr|d|k|thousands?|number|no"
)
TIME = re.compile(
    rf"(({_AROUND_TIME}|{TIME_WORD}|{WEAK_TIME_WORD}|(?<=or )(suspension|censoring))( |$))+"
)
# Times that are plainly not the unit's age.
OTHER_TIME = re.compile(r"\b(repair|down|labou?r|lead|dwell|per|warranty)\b")
ENTRY = re.compile(rf"(({TIME_WORD}) (at |of )?)?((late )?entry|left trunc\w*)( ({TIME_WORD}|h))*")
MAYBE_ENTRY = re.compile(r"(start(ing)?|initial) age|age at (the )?start( of \w+)?")
TRUNCATION = re.compile(r"\btrunc\w*|\btrun ?(time|type)\b")

_THINGS = r"(units|items|parts|pieces|pcs|samples|specimens|devices|failures|tests|tested|trials)"
_NUMBER_OF = r"(n|no|nr|num|number|count|qty|quantity) ?(of )?"
COUNT = re.compile(
    rf"({_THINGS} |(unit|failure|item|part|event|repair) )?(counts?|quantity|qty|freq(uency)?)"
    rf"( {_THINGS}| n| f s)?|{_NUMBER_OF}({_THINGS}( tested)?|events|repairs|obs\w*)"
    r"|(number|quantity|qty) in (state|group|subset)|(group|sample) size|anzahl|menge|cantidad"
)
# These may also number the rows, or be something else.
MAYBE_COUNT = re.compile(
    rf"n|nb|num|number|nombre|weights?|population|how many|occurrences|(total )?{_THINGS}( tested)?"
    rf"|(qty|quantity) .+|{_NUMBER_OF}(at risk|in service)"
)
# "Number of pumps" may count the units, but "Number of cylinders" does not.
NUMBER_OF_ANY = re.compile(r"(n|no|nr|num|number|count) of .+|(fleet|lot|batch|population) size")
AT_RISK = re.compile(r"\b(on test|at risk|in service|tested|population|(sample|fleet) size)\b")
NO_TEST = re.compile(r"\b(no tests?|not tested|untested|invalid|void|aborted|inconclusive)\b")
# Matches a header as written. In "Failed at 90% load", the percentage is of something else.
SHARE = re.compile(
    r"(?<!\d)(?<!\d )([%‰]|(?<![a-z])(per ?cent(age)?|pct|d?ppm)(?![a-z]))|\bper (1[0,]+|million)"
    r"|\b(fraction|proportion|share)\b|\b(fail\w*|pass|success|defect|return)[ _]rate\b",
    re.IGNORECASE,
)
FAILURES = re.compile(
    rf"({_NUMBER_OF})?({_THINGS} )?(fail(s|ed|ures)?|defectives?|duds)( in interval)?"
    r"|failure (count|qty)"
)
PASSES = re.compile(rf"({_NUMBER_OF})?({_THINGS} )?(pass(e[ds])?|success(es)?|survivors|survived)")
TESTED = re.compile(
    rf"({_NUMBER_OF})?(({_THINGS} )?(tested|inspected|fired)|tests|trials)|n|sample size"
)

STATUS = re.compile(
    r"\b(status|state|events?|cens\w*|suspen\w+|outcome|result|disposition|reason|why|zustand"
    r"|fail(s|ed|ure)?|f (or )?s|s (or )?f)\b"
)
# Headers of 0/1 columns that may be a status, though they do not say what 1 means.
MAYBE_STATUS = re.compile(
    r"\b(delta|indicator|removed|replaced|active|alive|working|dead|broken|surviv\w+|running"
    r"|run ?outs?|ok|pass(ed)?)\b|^(code|flag|type|[cds])$"
)
MODE = re.compile(
    r"((fail\w*|fault|root) )?(modes?|causes?|mechanisms?)( of failure| code)?"
    r"|(failure|fault) (type|code)"
)

IDENTITY = re.compile(
    r"(units?|specimen|sample|device|serial|item|part|system|asset|equipment|machine|engine|vehicle"
    r"|pump|rig|aircraft|truck|prototype|led|cell|pad|resistor|dut|sn|s n|id|tag)"
    r"( (id|no|nr|num|number|name))?|.+ id|no|nr|row|index|obs|unnamed 0|column a"
)
GROUP = re.compile(
    r"\b(group|lot|batch|supplier|vendor|manufacturer|plant|site|location|region|line|model|part"
    r"|product|design|material|method|subset|customer|operator|side|position|rev(ision)?)\b"
)
STRESS = re.compile(
    r"\b(temp|oven|volt|humid|stress|load|current|pressure|celsius|fahrenheit|kelvin|junction)"
    r"|\b(rh|grams|mpa|ksi|kv|deg ?[cf]|hz)\b"
)
SUMMARY = re.compile(
    r"\b(mean|average|avg|median|mittel(wert)?|moyenne|promedio|sem"
    r"|\d*σ|std?( ?dev\w*)?|sd|sigma|variance|standard (dev|err)\w*"
    r"|cv|(min|max)(imum)?|range|(sub)?total|sum|count|spec|specification|limit|[ul][sc]l|target"
    r"|nominal|threshold|tolerance|ci|percentile|fit(ted)?|trend)\b"
)

# A header in a series, such as A, B, C or Unit 1, Unit 2.
_IN_SERIES = re.compile(r"[a-z]|(?P<stem>[^\d]*?) ?(\d[\d ]*| [a-z])")

SHIPPED = re.compile(
    rf"({_NUMBER_OF}|units )?(ship(ped|ments?)?|sold|sales|produced|production|built|delivered"
    r"|installed|in service)( (qty|quantity|units|volume))?|qty|quantity|units|volume"
)
_DATE = r"(date|dt|on|at|of|time|day|when)"
IN_SERVICE = re.compile(
    rf"({_DATE} )*(in|install(ed|ation)?|((put|placed|entered) )?(in|into)? ?service"
    rf"|commission(ed|ing)|fitted|start(ed|up)?|deployed|sold|sale|purchased?)( {_DATE})*"
)
FAILED_ON = re.compile(rf"({_DATE} )*fail(ed|ure)?( {_DATE})*")
REMOVED_ON = re.compile(
    rf"({_DATE} )*(out( of service)?|off|remov(ed|al|e)|replace(d|ment)?|retire(d|ment)|scrap(ped)?"
    rf"|end(ed)?|uninstall(ed)?|decommission(ed|ing)|pulled)( {_DATE})*"
)

_SAYS_FAILED = re.compile(r"\b(fail(s|ed|ures?)?|events?|dead|broken)\b")
_SAYS_UNFAILED = re.compile(
    r"\b(cens(or\w*)?|suspen(ded|sions?)|surviv\w+|running|run ?outs?|pass(e[ds])?|success\w*|ok)\b"
)
_ABBREVIATED_NUMBER = re.compile(r"#|\bno(\.| of\b)", re.IGNORECASE)
_NEGATION = re.compile(r"\b(not?|non|without|free)\b")
_PLAIN_FLAG = re.compile(
    r"((is|has|was) )?(fail(ed|ure)?|dead|broken|(right )?censor(ed)?|suspended|suspension|survived"
    r"|(still )?running|run ?out|pass(ed)?|success)( (flag|y n|yes no|1 0|0 1|true false))?"
)
_LEGEND = re.compile(r"\b([01])\s*[=:]\s*([^\W\d][^\d,;/)\]]*)")


@lru_cache(maxsize=4096)
def spoken(header: str) -> str:
    """A header as lower-case words: "TimeToFailure_(h)" is "time to failure h"."""
    header = re.sub(r" \(column [A-Z]+\)$", "", header)  # the reader's mark on a repeated header
    header = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[a-z])(?=[A-Z][a-z])", " ", header).replace(
        "#", " no "
    )
    return " ".join(re.findall(r"[^\W_]+", re.sub("[°º]", " deg ", header).casefold()))


def unbracketed(header: str) -> str:
    """As `spoken`, without a unit or a remark in brackets."""
    return spoken(_BRACKETS.sub("", header))


def series(headers: Sequence[str]) -> list[str]:
    """The most headers that are named in one series, if two or more are."""
    stems: dict[str | None, list[str]] = {}
    for header in headers:
        if match := _IN_SERIES.fullmatch(unbracketed(header)):
            stems.setdefault(match["stem"], []).append(header)
    return max((names for names in stems.values() if len(names) > 1), key=len, default=[])


def says_failed(header: str) -> bool | None:
    """Whether a header speaks of failures or of survivors; None if of neither, or both."""
    if (legend := _legend(header)) is not None:
        return legend
    words = spoken(_ABBREVIATED_NUMBER.sub("", header))
    failed, unfailed = bool(_SAYS_FAILED.search(words)), bool(_SAYS_UNFAILED.search(words))
    return failed if failed != unfailed and not _NEGATION.search(words) else None


def one_is_failed(header: str) -> bool | None:
    """What 1 means in a 0/1 column, where the header leaves no doubt.

    Programs differ over "Event", "Status" and "Censoring", so those say nothing.
    """
    if _LEGEND.search(header):
        return _legend(header)
    return says_failed(header) if _PLAIN_FLAG.fullmatch(spoken(header)) else None


def _legend(header: str) -> bool | None:
    """From a header such as "Status (1 = failed)"."""
    meanings = {
        failed == (digit == "1")
        for digit, words in _LEGEND.findall(header)
        if (failed := says_failed(words)) is not None
    }
    return meanings.pop() if len(meanings) == 1 else None


def is_known(header: str) -> bool:
    """Whether any reader would know this header, which tells a table's header from its title."""
    words = unbracketed(header)
    named = (TIME, COUNT, FAILURES, TESTED, IDENTITY, SHIPPED, IN_SERVICE, FAILED_ON, REMOVED_ON)
    return any(pattern.fullmatch(words) for pattern in named) or bool(
        len(words.split()) <= 4 and (STATUS.search(words) or re.search(r"\b(low|upp)er\b", words))
    )
