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
        lambda: check.about(Estimate(150, 20), 150),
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
        lambda: check.about(166, 150),
        lambda: check.about(134, 150),
        lambda: check.about(np.nan, 150),
        lambda: check.about(Estimate(159.5, 1), 150, within=5),
        lambda: check.about([1, 2], [1, 3]),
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


def test_about_allows_the_rounding_and_the_error(capsys):
    check.about(164, 150)
    check.about(Estimate(159.3, 1), 150, "steps", within=5)
    assert capsys.readouterr().out == "✓ 164, about 150\n✓ steps: 159.3 ± 1.0, about 150\n"


def test_checks_together_print_one_line_and_count_a_catch_once(capsys):
    with check.together("sums"):
        check.equal(1 + 1, 2)
        with check.fails():
            check.equal(2 + 2, 4)
            check.equal(2 + 2, 5)
    check.equal(1, 1, "afterwards")
    assert capsys.readouterr().out == "✓ 2 checks hold: sums\n✓ afterwards: 1, expected 1\n"


def test_checks_together_still_raise_and_cannot_be_empty(capsys):
    with pytest.raises(CheckFailed, match="second"), check.together("sums"):
        check.equal(1, 1, "first")
        check.equal(1, 2, "second")
    with pytest.raises(CheckFailed, match="no check ran"), check.together("sums"):
        pass
    assert capsys.readouterr().out == ""


def test_a_catch_always_says_so(capsys):
    with check.fails("Euler"):
        check.close(Estimate(2, 1e-12), 1)
    line = capsys.readouterr().out
    assert line.startswith("✓ caught: Euler: ") and "apart" not in line


def test_a_miss_in_an_array_says_where():
    with pytest.raises(CheckFailed, match=r"the one at \[1, 0\] is 7, expected 0"):
        check.equal([[0, 0], [7, 0]], 0)
