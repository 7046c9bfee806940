"""The Kaplan-Meier example of the chapter "Basic Concepts of Reliability Engineering"."""

import pyrelstan as prs
from scripts.reproduce.harness import Reproduction

TABLE_1_1 = {
    385: "0.9",
    450: "0.9",
    475: "0.7875",
    500: "0.675",
    575: "0.5625",
    600: "0.5625",
    750: "0.28125",
    875: "0.140625",
    900: "0.140625",
}
COLUMNS = ("at_risk", "failed", "reliability", "std_error", "lower", "upper")
TABLE_1_2 = {
    385: "10 1 0.900 0.0949 0.7320 1.000",
    475: "8 1 0.787 0.1340 0.5641 1.000",
    500: "7 1 0.675 0.1551 0.4303 1.000",
    575: "6 1 0.562 0.1651 0.3165 1.000",
    750: "4 2 0.281 0.1631 0.0903 0.876",
    875: "2 1 0.141 0.1286 0.0234 0.844",
}


def reproduce(report: Reproduction) -> None:
    machine = prs.LifeData.from_times(
        [385, 475, 500, 575, 750, 750, 875], [450, 600, 900], time_unit="hours"
    )
    estimate = prs.classical.kaplan_meier(machine)
    for hours, printed in TABLE_1_1.items():
        computed = estimate.reliability(hours).value
        report.compare(f"Table 1.1, {hours} hours", computed, printed=printed)
    table = estimate.summary(method="log")  # the chapter prints Greenwood's bounds on the log
    for hours, row in TABLE_1_2.items():
        for column, printed in zip(COLUMNS, row.split(), strict=True):
            what = f"Table 1.2, {hours} hours: {column}"
            report.compare(what, table.loc[hours, column], printed=printed)
    report.figure("figure_1_7", estimate.plot(method="log"), title="Figure 1.7: machine components")
