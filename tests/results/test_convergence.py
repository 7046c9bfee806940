import numpy as np
import pytest
from scipy import signal

from pyrelstan.results import convergence
from pyrelstan.results.diagnostics import Diagnostics


def chains(correlation, seed=1):
    noise = np.random.default_rng(seed).normal(size=(4, 2001))
    return signal.lfilter([1], [1, -correlation], noise)


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("correlation", [-0.3, 0, 0.5, 0.95])
@pytest.mark.parametrize("shift", [0, 0.3])
def test_agrees_with_arviz(correlation, shift):
    import arviz

    draws = chains(correlation) + shift * np.arange(4)[:, None]
    assert convergence.r_hat(draws) == pytest.approx(float(arviz.rhat(draws)), abs=2e-3)
    assert convergence.ess_bulk(draws) == pytest.approx(arviz.ess(draws, method="bulk"), rel=0.02)
    tail = min(float(arviz.ess(draws, method="quantile", prob=q)) for q in (0.05, 0.95))
    assert convergence.ess_tail(draws) == pytest.approx(tail, rel=0.03)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_a_skewed_chain_with_a_short_tail_is_seen():
    import arviz

    logs = np.random.default_rng(1).normal(size=(4, 3000))
    logs[0] = 0.75 * logs[0] - 0.25
    assert convergence.r_hat(np.exp(logs)) == pytest.approx(float(arviz.rhat(np.exp(logs))))


@pytest.mark.parametrize("finite_below", [1, -1])
def test_infinite_draws_count_as_the_largest(finite_below):
    draws = chains(0) * [[1], [1], [1], [3]]
    huge, infinite = (np.where(draws < finite_below, draws, top) for top in (1e300, np.inf))
    assert convergence.r_hat(infinite) == pytest.approx(convergence.r_hat(huge))
    assert convergence.r_hat(-infinite) == pytest.approx(convergence.r_hat(huge))


@pytest.mark.parametrize(
    ("draws", "words"),
    [
        (chains(0) * [[1], [1], [1], [3]], "chains disagree on x"),
        (chains(0.99), "worth only"),
        (np.ones((4, 2001)), "did not move in x"),
    ],
)
def test_each_fault_is_put_in_words(draws, words):
    diagnostics = Diagnostics.of({"x": draws}, np.zeros(draws.shape, bool), retried=False)
    assert not diagnostics.ok
    assert words in repr(diagnostics)
