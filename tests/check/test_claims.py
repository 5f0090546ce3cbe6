import numpy as np
import pytest
from scipy import stats

from mclib import Estimate, check, errors
from mclib.check import CheckFailed, Inconclusive


def test_close_allows_the_stated_false_alarm_rate_and_no_more(capsys):
    check.close(Estimate(10.044, 0.01), 10, "ten")
    assert capsys.readouterr().out == "✓ ten: 10.044 ± 0.010, exact 10\n"
    for value in (10.045, 9.955):
        with pytest.raises(CheckFailed, match="4.5 standard errors"):
            check.close(Estimate(value, 0.01), 10)


def test_the_allowance_grows_with_entries_few_degrees_of_freedom_and_a_noisy_reference():
    check.close(Estimate(np.full(100, 10.05), 0.01), 10)
    check.close(Estimate(10.05, 0.01, dof=10), 10)
    check.close(Estimate(10.05, 0.01), Estimate(10, 0.01))


@pytest.mark.parametrize(
    "claim",
    [
        lambda: check.close(Estimate(1.0, 10.0), 1),
        lambda: check.close(Estimate(0.0, 10.0), 0),
        lambda: check.close(Estimate(1.0, np.inf), 1),
        lambda: check.close(Estimate(-257.0, 0.1), -257, resolution=0.1),
        lambda: check.proportion(0, 100, 1e-4),
        lambda: check.distribution([0.2, 0.5, 0.9], stats.uniform.cdf),
        lambda: check.at_most(Estimate(0.9, 0.1), 1),
    ],
)
def test_a_blunt_measurement_supports_nothing(claim):
    with pytest.raises(Inconclusive):
        claim()
    with pytest.raises(Inconclusive), check.fails():
        claim()


@pytest.mark.parametrize(
    "claim",
    [
        lambda: check.close(Estimate(np.nan, 0.1), 1),
        lambda: check.close(Estimate(1.0, np.nan), 1),
        lambda: check.close(Estimate([1.0, 2.0], 0.01), [1, 1]),
        lambda: check.close(Estimate(1.0, 0.01), [1, 1]),
        lambda: check.close(Estimate(1.1, 0.0), 1),
        lambda: check.equal(np.nan, np.nan),
        lambda: check.equal([], 0),
        lambda: check.equal([1, np.inf], [2, np.inf]),
        lambda: check.equal(1 + 1e-7, 1),
        lambda: check.at_most(2, 1),
        lambda: check.at_least(np.nan, 1),
        lambda: check.at_least(Estimate(0.5, 0.01), 1),
        lambda: check.proportion(1, 10_000, 0),
        lambda: check.proportion([5230, 4770], 10_000, 0.5),
        lambda: check.distribution(np.linspace(0, 0.97, 10_000), stats.uniform.cdf),
        lambda: check.distribution(np.full(1000, np.nan), stats.uniform.cdf),
        lambda: check.that(False, "so"),
    ],
)
def test_a_miss_fails(claim):
    with pytest.raises(CheckFailed) as failure:
        claim()
    assert not isinstance(failure.value, Inconclusive)


def test_true_claims_pass(rng, capsys):
    check.distribution(rng.random(10_000), stats.uniform.cdf)
    check.proportion(5215, 10_000, 0.5)
    check.at_most(1, 1)
    check.at_least(Estimate(2, 0.1), 1)
    check.equal([-np.inf, 1], [-np.inf, 1 + 1e-12])
    assert capsys.readouterr().out.count("✓") == 5


@pytest.mark.parametrize(
    "expectation", [check.fails, lambda: check.raises("x"), lambda: check.warns("x")]
)
def test_an_expected_failure_that_does_not_come_is_a_failure(expectation):
    with pytest.raises(CheckFailed), expectation():
        check.equal(1, 1)


def test_the_wrong_complaint_does_not_count():
    with pytest.raises(CheckFailed, match="other"), check.raises("envelope"):
        raise ValueError("other")
    with pytest.raises(CheckFailed, match="other"), check.warns("envelope"):
        errors.warn("other")


def test_misuse_is_explained():
    with pytest.raises(ValueError, match="needs an Estimate"):
        check.close(1.0, 1.0)
    with pytest.raises(ValueError, match="True or False"):
        check.that([False], "a list is always true")
