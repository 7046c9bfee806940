"""Abes, Hamada & Hills (2017): Figures 1 to 3, and the exact values behind them."""

import math

import pyrelstan as prs
from scripts.reproduce.abes_values import ONSET_BY_LAST_TEST, QUANTILES, cells
from scripts.reproduce.harness import Reproduction

MODELS = {"radar": prs.fit_radar, "zi_weibull": prs.fit_zi_weibull, "logistic": prs.fit_logistic}
NAMES = {"radar": "RADAR", "zi_weibull": "ZI Weibull", "logistic": "Logistic"}
STANDARD_ERRORS = 4.5


def fit_scenario(model: str, scenario: str, seed: int = 1) -> prs.Fit:
    data = prs.datasets.passfail_scenario("S1" if scenario == "prior" else scenario)
    priors = None if model == "radar" else prs.priors.abes(model)
    return MODELS[model](data, priors=priors, prior_only=scenario == "prior", seed=seed)


def reproduce(report: Reproduction) -> None:
    fits = {key: fit_scenario(*key) for key in QUANTILES}
    for (model, scenario), fit in fits.items():
        for year, q, exact in cells(model, scenario):
            estimate = fit.reliability(year)
            report.compare(
                f"{NAMES[model]}, {scenario}: {q:.2f} quantile at year {year}",
                estimate.quantile(q),
                exact=exact,
                tolerance=STANDARD_ERRORS * estimate.mc_error(q),
            )
    for scenario, exact in ONSET_BY_LAST_TEST.items():
        fit = fits["radar", scenario]
        chance = fit.onset_probability(fit.data.last_age)
        error = math.sqrt(chance * (1 - chance) / fit["rho_last"].ess_bulk)
        what = f"RADAR, {scenario}: chance of onset by the last test"
        report.compare(what, chance, exact=exact, tolerance=STANDARD_ERRORS * error)
    _printed_values(report, fits)
    _figures(report, fits)


def _printed_values(report: Reproduction, fits: dict[tuple[str, str], prs.Fit]) -> None:
    prior = fits["radar", "prior"]
    # The paper's prior was chosen to meet these two roughly, each with an sd of 0.025.
    for year, printed in ((20, "0.15"), (50, "0.85")):
        what = f"RADAR prior: chance of onset by year {year}"
        report.compare(what, prior.onset_probability(year), printed=printed, tolerance=0.025)
    shock = prior["shock"]
    for q, printed in ((0.15, "0.981"), (0.85, "0.998")):
        tolerance = STANDARD_ERRORS * shock.mc_error(q)
        what = f"RADAR prior: {q} quantile of a shock"
        report.compare(what, shock.quantile(q), printed=printed, tolerance=tolerance)

    rival = fits["zi_weibull", "prior"]
    report.compare(
        "ZI Weibull prior: median scale",
        rival.priors["scale"].median,
        printed="7.3920744",
        exact="65.8089922",
        erratum="The zero-inflated Weibull's priors",
    )
    before, after = (fits["zi_weibull", name].reliability(25) for name in ("S2", "S3"))
    report.compare(
        "ZI Weibull: fall in the year-25 bound from S2 to S3 (in print, hardly any)",
        before.quantile(0.10) - after.quantile(0.10),
        printed="0.0",
        exact="0.205",
        tolerance=STANDARD_ERRORS * math.hypot(before.mc_error(0.10), after.mc_error(0.10)),
        erratum="The zero-inflated Weibull from S2 to S3",
    )


def _figures(report: Reproduction, fits: dict[tuple[str, str], prs.Fit]) -> None:
    prior = fits["radar", "prior"]
    report.figure("figure_1a", prior.plot_trajectories(until=25), title="Figure 1a: RADAR's prior")
    report.figure("figure_1b", prior.plot_quantiles(until=25), title="Figure 1b: RADAR's prior")
    for name, scenario, until, title in (
        ("figure_2a", "prior", 50, "Figure 2a: the three priors over 50 years"),
        ("figure_2b", "prior", 25, "Figure 2b: the three priors over 25 years"),
        ("figure_3a", "S1", 25, "Figure 3a: no failure through year 10"),
        ("figure_3b", "S2", 25, "Figure 3b: one failure in year 11"),
        ("scenario_3", "S3", 25, "Two more failures in year 12 (not drawn in the paper)"),
    ):
        three = {NAMES[model]: fits[model, scenario] for model in MODELS}
        report.figure(name, prs.plots.compare_reliability(three, until=until), title=title)
