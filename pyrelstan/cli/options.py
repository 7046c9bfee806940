"""Every option of `pyrelstan fit`. Each has the name of the Python argument that it sets."""

from dataclasses import dataclass
from typing import Any

from pyrelstan.batch.questions import QUESTIONS, Question
from pyrelstan.cli import values
from pyrelstan.cli.values import Convert, listed, named


@dataclass(frozen=True)
class Option:
    """`usage` is what follows the flag: "" for nothing, with "..." where several values may."""

    name: str
    usage: str
    convert: Convert
    help: str
    singular: str | None = None  # the flag, where one use of it gives one item of `name`

    @property
    def flag(self) -> str:
        return "--" + (self.singular or self.name).replace("_", "-")

    @property
    def argparse_settings(self) -> dict[str, Any]:
        words = tuple(self.usage.removesuffix("...").strip("[] ").split())
        if not words:
            return {"action": "store_const", "const": True}
        if self.usage.startswith("["):
            return {"action": "extend", "nargs": "*", "metavar": words[0]}
        if len(words) > 1:
            return {"action": "append", "nargs": len(words), "metavar": words}
        if self.usage.endswith("..."):
            return {"action": "extend", "nargs": "+", "metavar": words[0]}
        return {"action": "append" if self.singular else "once", "metavar": words[0]}


def _column(name: str, meaning: str) -> Option:
    return Option(name, "COLUMN", values.text, meaning)


def _word(name: str, usage: str, meaning: str) -> Option:
    return Option(name, usage, values.text, meaning)


def _number(name: str, usage: str, meaning: str) -> Option:
    return Option(name, usage, values.number, meaning)


def _whole(name: str, meaning: str) -> Option:
    return Option(name, "N", values.whole, meaning)


def _question(name: str, question: Question) -> Option:
    usage = " ".join(question.takes).upper()
    if len(question.takes) == 1:
        usage = f"[{usage}]..." if question.optional else f"{usage}..."
    return Option(name, usage, values.question, question.meaning)


COLUMNS = [
    _column("time", "the time of each failure, suspension or reading"),
    _column("status", "what happened, in words such as failed or suspended"),
    Option(
        "statuses", "WORD=MEANING...", values.statuses, "your own words, as in Scheduled=suspended"
    ),
    _column("failed", "1 or yes for a failure; in pass/fail data, the number that failed"),
    _column("censored", "1 or yes for a unit still running"),
    _column("count", "the number of units in the row; in a repair log, of failures"),
    _column("entry", "the age at which observation began"),
    _column("lower", "the lower end of the interval that holds the failure"),
    _column("upper", "its upper end; blank for a unit still running"),
    _column("in_service", "the date on which the unit entered service"),
    _column("failed_on", "the date of failure"),
    _column("removed_on", "the date of removal without a failure"),
    _word("cutoff", "DATE", "the date up to which the record is complete"),
    _column("shipped", "the quantity shipped; this marks the table as a Nevada chart"),
    _column("period", "the month of shipment, in a Nevada chart"),
    _word("returns_by", "period|age", "what a Nevada chart's numbered columns are"),
    _word("shipped_at", "spread|start|middle|end", "when in its month a shipment enters service"),
    _number("warranty", "AGE", "the age past which a Nevada chart records no return"),
    _column("age", "the age at which units were tested"),
    _column("tested", "the number tested"),
    _column("passed", "the number that passed"),
    _column("result", "pass or fail, for one row per unit"),
    _column("response", "the reading"),
    _column("unit", "which unit was measured"),
    Option("readings", "COLUMN[=TIME]...", values.readings, "the columns of readings, if wide"),
    _word("response_name", "TEXT", "what the readings of a wide table measure"),
    _column("time_between", "the time since the failure before"),
    _column("interval_end", "where each interval of grouped data ends"),
    _column("trials", "the number of one-shot trials in the row"),
    _column("cumulative_trials", "the running total of trials"),
    _column("failures", "the number of failures in the row"),
    _column("cumulative_failures", "the running total of failures"),
    _column("system", "which system the row is about"),
    Option("end", "TIME|COLUMN", values.number_or_text, "where the test, or each system, ends"),
    Option(
        "gaps",
        "FROM TO",
        listed(listed(values.number)),
        "a stretch of the record to set aside; may be repeated",
        singular="gap",
    ),
    _word("time_unit", "TEXT", "the unit of time; by default, from the time column's header"),
    _word("layout", "NAME", "wide, for degradation data with a column per unit or per time"),
]
FILE = [
    Option("sheet", "NAME", values.sheet, "the sheet of a workbook"),
    _whole("header_row", "the header's row, as the spreadsheet numbers it"),
    _whole("last_row", "the table's last row"),
    Option("skip_rows", "N...", listed(values.whole), "rows that are not data"),
    Option("totals", "true|false", values.truth, "whether the last row is a row of totals"),
    _word("encoding", "NAME", "such as utf-8 or cp1252"),
    _word("separator", "CHARACTER", "such as ';' or tab"),
    _word("decimal", ".|,", "the decimal mark"),
    _word("date_order", "dmy|mdy|ymd", "the order of day, month and year"),
]
MODEL = [
    Option(
        "priors",
        "NAME=PRIOR",
        named(values.prior),
        "such as 'beta=Lognormal.between(1.5, 3)'; one for each parameter",
        singular="prior",
    ),
    Option(
        "stresses",
        "TERM",
        listed(values.stress),
        "such as 'Arrhenius(temp_c)' or 'Power(volts)'; one for each stress",
        singular="stress",
    ),
    Option(
        "reference", "COLUMN=VALUE...", named(values.number), "the stresses that priors are for"
    ),
    _word("dist", "NAME", "the life distribution, such as weibull, lognormal or loglogistic"),
    _number("p", "FRACTION", "the fraction failed at t_p"),
    _number("test_time", "TIME", "the time at which the prior for p applies"),
    _word("link", "logit|probit", "the link function"),
    _number("p0", "CHANCE", "the prior chance of no defect at birth"),
    _number("correlation", "R", "the prior correlation of c and d"),
    _number("step", "TIME", "the grid on which shocks come; by default a year"),
    _number("year", "TIME", "the length of a year, in the unit of the ages"),
    _word("rounding", "nearest|down|up", "how to move an age onto the grid"),
    _word("response_scale", "linear|sqrt|log", "the scale on which the response is straight"),
    _word("time_scale", "linear|sqrt|log", "the scale of time on which it is"),
    Option("threshold", "VALUE", values.number_or_text, "the reading at failure, or such as 50%"),
    Option(
        "start",
        "VALUE",
        values.number_or_text,
        "the value at which paths begin, or random; in growth data, when each system starts",
    ),
    _number("origin", "TIME", "the time at which paths begin; earlier readings are left out"),
    Option("renormalise", "true|false", values.truth, "scale each path to its start"),
    _number("change_at", "TIME", "the time of a change of slope"),
    _word("operation", "concurrent|fleet", "how several systems ran"),
    _word("likelihood", "binomial|poisson", "for one-shot trials"),
]
ASKING = [
    *(_question(name, question) for name, question in QUESTIONS.items()),
    Option("at", "COLUMN=VALUE...", named(values.number), "the stresses to answer for"),
    _number("goal", "VALUE", "add the chance that a life or the MTBF exceeds this"),
    _number("target", "VALUE", "the same as --goal"),
    _number("level", "LEVEL", "the level of the two-sided intervals (0.95)"),
]
SAMPLING = [
    _whole("seed", "the same seed gives the same results (0)"),
    _word("engine", "auto|embedded|cmdstan", "see `pyrelstan doctor`"),
    _whole("draws", "draws for each chain"),
    _whole("chains", "independent runs of the sampler"),
    Option("prior_only", "", values.truth, "ignore the data, to see what the priors imply"),
    Option("check", "true|false", values.truth, "test the model and weigh the prior (true)"),
    Option("progress", "true|false", values.truth, "by default, a bar shows when a run is long"),
]
OUTPUT = [
    _word("format", "table|json|csv", "how to print the results (table)"),
    _word("report", "FILE.html", "write a one-page report"),
    _word("title", "TEXT", "the report's title"),
    _word("save", "FILE.nc", "save the fit, for pyrelstan.load or ArviZ"),
    _word("export_stan", "FOLDER", "write model.stan and data.json, for bare CmdStan"),
]
BATCH = [
    Option("by", "COLUMN...", listed(values.text), "fit each group of rows on its own"),
    _whole("workers", "the number of processes; by default, one for each core"),
    _word("resume", "FILE", "keep each group's result here, and skip the groups that are done"),
]

SECTIONS = {
    "columns": COLUMNS,
    "model": MODEL,
    "questions": ASKING,
    "output": OUTPUT,
    "batches": BATCH,
    "sampling": SAMPLING,
    "reading the file, where it leaves something open": FILE,
}
OPTIONS = {option.name: option for section in SECTIONS.values() for option in section}
