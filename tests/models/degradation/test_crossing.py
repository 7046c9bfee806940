import numpy as np
import pytest
from scipy import integrate, special, stats

from pyrelstan.laws.crossing import RandomGap, RandomGapAndRate, RandomRate


def column(*values):
    return [np.array([value], dtype=float) for value in values]


def by_quadrature(gap, gap_sd, rate, rate_sd, rho, tau, *, failed):
    """Integrate over the rate; given it, the gap is normal and must exceed max(0, rate·τ)."""

    def integrand(z):
        needed = max(0.0, (rate + rate_sd * z) * tau)
        short = (needed - gap - rho * gap_sd * z) / (gap_sd * np.sqrt(1 - rho**2))
        return np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) * special.ndtr(short if failed else -short)

    return integrate.quad(integrand, -25, 25, points=np.arange(-24, 25), epsabs=0, limit=400)[0]


@pytest.mark.parametrize(
    ("case", "tau"),
    [
        ((5, 1, 1, 0.3, 0.5), 4.0),
        ((1, 1, 0.2, 1, -0.6), 2.0),  # many start beyond the threshold, and many move away
        ((1, 1, -0.5, 0.4, 0.3), 3.0),
        ((12, 1, 1, 0.2, -0.4), 1.0),  # F near 1e-23
        ((5, 1, 1, 0.05, 0.2), 20.0),  # R near 1e-32
        ((5, 1, 1, 0.3, 0.5), 5.0),  # the mean path is exactly on the threshold
    ],
)
def test_random_gap_and_rate_matches_quadrature_in_both_tails(case, tau):
    crossing = RandomGapAndRate(*column(*case))
    at = np.array([tau])
    failed, surviving = (by_quadrature(*case, tau, failed=side) for side in (True, False))
    assert crossing.log_cdf(at) == pytest.approx(np.log(failed), abs=1e-6)
    assert crossing.log_reliability(at) == pytest.approx(np.log(surviving), abs=1e-6)


CROSSINGS = [
    RandomGap(*column(3, 1, 0.7)),
    RandomRate(*column(3, 0.7, 0.4)),
    RandomGapAndRate(*column(3, 1, 0.7, 0.4, -0.5)),
    RandomGapAndRate(*column(3, 0.1, 0.7, 0.4, 0.5)),
]


@pytest.mark.parametrize("crossing", CROSSINGS)
def test_density_and_quantile_agree_with_the_cdf(crossing):
    tau, step = np.array([0.8, 2.0, 9.0]), 1e-5
    slope = (np.exp(crossing.log_cdf(tau + step)) - np.exp(crossing.log_cdf(tau - step))) / step / 2
    assert np.exp(crossing.log_pdf(tau)) == pytest.approx(slope, rel=1e-5)
    assert crossing.quantile(np.exp(crossing.log_cdf(tau))) == pytest.approx(tau, rel=1e-6)


@pytest.mark.parametrize("crossing", CROSSINGS[1:])
def test_a_quantile_beyond_the_units_that_ever_fail_is_infinite(crossing):
    # Φ(0.7 / 0.4) = 96% of the paths move towards the threshold.
    quantiles = crossing.quantile(np.array([0.95, 0.97]))
    assert np.isfinite(quantiles[0])
    assert quantiles[1] == np.inf


def test_a_destructive_path_that_moves_away_keeps_only_its_first_failures():
    crossing = RandomGap(*column(2, 1, -0.3))
    assert np.exp(crossing.log_cdf(np.array([0.0, 50.0]))) == pytest.approx(stats.norm.cdf(-2))
    assert crossing.quantile(np.array([0.01, 0.5])).tolist() == [0, np.inf]
