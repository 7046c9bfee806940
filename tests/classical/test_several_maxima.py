import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import pyrelstan as prs
from pyrelstan import DataError, DataWarning, classical
from pyrelstan.inference.maximum import highest
from tests.support.degradation import gauge, read

HEAT = prs.Arrhenius("temp_c")
ENERGIES = np.linspace(-3, 3, 6001)


def two_humps(x):
    return max(-((x[0] - 5) ** 2) / 2, -1 - (x[0] + 5) ** 2 / 2)


def test_bounds_take_in_a_lower_maximum_only_if_it_is_high_enough():
    where = highest(two_humps, -4, 4, 6).estimate(lambda x: x[0])
    z, narrow = stats.norm.ppf([0.975, 0.9])
    assert where.interval(0.95) == pytest.approx((-5 - np.sqrt(z**2 - 2), 5 + z), abs=1e-4)
    assert where.interval(0.8) == pytest.approx((5 - narrow, 5 + narrow), abs=1e-4)


def test_a_maximum_below_a_plateau_is_refused():
    with pytest.raises(DataError, match="no finite answer"):
        highest(lambda x: max(-((x[0] + 5) ** 2), 1 - np.exp(-x[0])), -4, 1)


def profile(frame, power):
    """Of a destructive test's activation energy, from the correlation of response and exposure."""
    x = 11605 / (frame["temp_c"].to_numpy() + 273.15)
    exposure = frame["t"].to_numpy() ** power * np.exp(-ENERGIES[:, None] * (x - x.mean()))
    correlation = stats.pearsonr(exposure, frame["y"].to_numpy(), axis=1).statistic
    variance = frame["y"].var(ddof=0) * (1 - correlation**2)
    return -len(frame) / 2 * (np.log(2 * np.pi * variance) + 1)


def ovens(seed):
    """The coolest oven runs a thousand times as long as the hottest."""
    step = np.tile([1, 1, 2, 2, 4, 4], 3)
    y = np.random.default_rng(seed).normal(5 - step * np.repeat([0.1, 0.2, 0.3], 6), 0.1)
    t = step * np.repeat([1000, 30, 1], 6)
    return pd.DataFrame({"temp_c": np.repeat([60, 110, 160], 6), "t": t, "y": y})


def fit_addt(frame, time_scale):
    return classical.fit_addt(
        read(frame), stresses=HEAT, response_scale="linear", time_scale=time_scale
    )


@pytest.mark.parametrize("seed", range(3))
def test_ovens_whose_times_differ_a_thousandfold(seed):
    best = ENERGIES[profile(ovens(seed), 1).argmax()]
    assert fit_addt(ovens(seed), "linear")["temp_c"].value == pytest.approx(best, abs=1e-3)


def test_censored_readings_from_such_ovens():
    frame = gauge(ovens(0), low=4.3)
    x, censored = 11605 / (frame["temp_c"].to_numpy() + 273.15), frame["status"] == "left"

    def loss(p):
        reading = stats.norm(p[0] + p[1] * frame["t"] * np.exp(-p[2] * (x - x.min())), np.exp(p[3]))
        return -np.where(censored, reading.logcdf(frame["y"]), reading.logpdf(frame["y"])).sum()

    from_the_truth = optimize.minimize(loss, [5, -0.3, 1, -2.3])
    assert fit_addt(frame, "linear").log_likelihood == pytest.approx(-from_the_truth.fun, abs=1e-5)


def test_adhesive_strength(shared_data):
    path = shared_data("smrd/adhesivestrength.csv")
    data = prs.DegradationData.read(path, time="days", response="pounds")
    fit = classical.fit_addt(data, stresses=prs.Arrhenius("celsius"))
    assert fit["celsius"].value == pytest.approx(0.813, abs=5e-4)
    assert fit.log_likelihood == pytest.approx(-795.15, abs=5e-3)


def test_a_close_second_maximum_is_named_and_bounded():
    frame = pd.DataFrame(
        {
            "temp_c": [70, 70, 100, 100, 100, 170, 170, 180, 180, 180],
            "t": [30, 120, 29, 78, 58, 8, 3, 1, 8, 2],
            "y": [4.57, 5.11, 4.35, 4.39, 5.14, 3.44, 4.23, 4.6, 4.03, 4.12],
        }
    )
    with pytest.warns(DataWarning, match="several maxima"):
        fit = fit_addt(frame, "sqrt")
    height = profile(frame, 0.5)
    inside = ENERGIES[height > height.max() - stats.chi2.ppf(0.8, 1) / 2]
    assert np.diff(inside).max() > 0.1  # the confidence set is in two pieces
    assert fit["temp_c"].interval(0.8) == pytest.approx(inside[[0, -1]], abs=2e-3)


def test_a_life_estimated_as_infinite_still_has_a_lower_bound():
    frame = ovens(0).assign(y=lambda f: 5 + 0.3 * (f["y"] - 5) + np.tile([0.4, -0.4], 9))
    frame = frame.query("temp_c == 160")
    line = stats.linregress(frame["t"], frame["y"])
    assert line.slope < 0 and line.pvalue > 0.2  # so the path may yet be rising
    fit = classical.fit_addt(read(frame), response_scale="linear", time_scale="linear")
    with pytest.warns(DataWarning, match="move away"):
        life = fit.life_quantile(0.5, threshold=7)
    assert life.value == np.inf
    assert fit.path(life.lower_bound()).upper_bound() == pytest.approx(7, rel=1e-4)


def test_an_accelerated_test_with_late_entry():
    lower, upper = np.array(
        [[0.591, 0.515, 0.672, 0.972, 0.562], [0.71, 0.515, 0.672, 0.972, np.inf]]
    )
    entry, load = np.array([[0.177, 0, 0.638, 0.292, 0.534], [1, 0, 0, 1, 1]])
    count = np.array([1, 1, 3, 30, 3])
    data = prs.LifeData.from_intervals(lower, upper, entry=entry, count=count, extra={"load": load})
    fit = classical.fit_alt(data, stresses=prs.Exponential("load"), dist="loglogistic")

    def loss(p):
        life = stats.fisk(np.exp(p[0]), scale=np.exp(p[1] + p[2] * load))
        seen = np.where(lower == upper, life.pdf(lower), life.sf(lower) - life.sf(upper))
        return -count @ np.log(seen / life.sf(entry))

    with np.errstate(all="ignore"):
        ends = [optimize.minimize(loss, [s, -0.6, 0.55], method="Nelder-Mead") for s in (2, 4.5)]
    assert fit.log_likelihood == pytest.approx(-min(end.fun for end in ends), abs=1e-4)


def test_growth_with_a_gap_and_a_change_of_slope():
    change, end, gap = 6.25, 8.78, (0.55, 2.24)
    times = np.r_[5.1, 5.6, 6.1, np.linspace(6.3, end - 0.01, 80)]
    with pytest.warns(DataWarning, match="several maxima"):
        data = prs.GrowthData.from_times(times, end=end, gaps=[gap])
        fit = classical.fit_crow_amsaa(data, change_at=change)
    first, second = np.meshgrid(*[np.geomspace(0.05, 20, 300)] * 2)
    watched = (end / change) ** second - (gap[1] / change) ** first + (gap[0] / change) ** first
    height = -len(times) * (np.log(watched / len(times)) + 1)
    for t in times:
        slope = first if t <= change else second
        height += np.log(slope / t) + slope * np.log(t / change)
    assert height.max() <= fit.log_likelihood < height.max() + 0.01
