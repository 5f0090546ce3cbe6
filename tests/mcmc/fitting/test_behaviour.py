"""What `fit` returns, when it stops, and what it says of bad input."""

import re
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from mclib import ReliabilityWarning, check, diagnostics, mcmc, pointwise, workbench

POSITIVE = (0, None)
START = {"mu": 0.0, "w": [0.2, 0.3, 0.5], "m": np.zeros((2, 2))}
BOUNDS = {"w": "simplex"}
X = np.linspace(-1, 1, 30)


def bell(x):
    return -np.sum(x**2, axis=1) / 2


def kinked(x):
    return -np.abs(x).sum(axis=1)


def named(mu, w, m):
    return -((mu - 1) ** 2) / 2 + np.log(w) @ [2, 3, 4] - np.sum(m**2, axis=(1, 2)) / 2


def named_grad(mu, w, m):
    return {"mu": 1 - mu, "w": [2, 3, 4] / w, "m": -m}


@pytest.fixture(scope="module")
def trace():
    return mcmc.fit(named, START, bounds=BOUNDS, rng=0)


def test_names_and_shapes_reach_the_summary_and_arviz(trace, tmp_path):
    size = trace.draws.shape[:2]
    assert trace["mu"].shape == size and trace["m"].shape == (*size, 2, 2)
    assert np.array_equal(trace["m[1, 0]"], trace["m"][..., 1, 0])
    assert list(trace.summary().index[:5]) == ["mu", "w[0]", "w[1]", "w[2]", "m[0, 0]"]
    saved = diagnostics.arviz().from_netcdf(workbench.save(trace, tmp_path / "fit.nc"))
    for name in START:
        assert np.array_equal(saved.posterior[name], trace[name])
    assert "w" in trace and "v" not in trace
    with pytest.raises(ValueError, match="unknown parameter 'v'"):
        trace["v"]


def test_lp_is_the_readers_own_density(trace):
    check.equal(trace.stats["lp"][0], named(*(trace[name][0] for name in START)))


def test_a_quantity_may_take_some_names_or_all_or_rows(trace):
    ways = [lambda mu: mu, lambda **named: named["mu"], lambda x: x[:, 0], lambda mu, k=1: k * mu]
    check.equal([trace.estimate(f).value for f in ways], trace["mu"].mean())


def test_a_seed_fixes_the_draws(trace):
    again, other = (mcmc.fit(named, START, bounds=BOUNDS, rng=seed) for seed in (0, 1))
    assert np.array_equal(again.draws, trace.draws)
    assert not np.array_equal(other.draws[:, :9], trace.draws[:, :9])


def test_it_explains_itself(trace):
    assert "chains of independence Metropolis, since" in trace.explain()
    assert "4 chains of RandomWalk" in mcmc.sample(bell, [0], draws=9, rng=0).explain()


def test_pointwise_takes_names():
    density = pointwise(lambda mu, w: -(mu**2) / 2 + np.log(w[0]))
    grad = pointwise(lambda mu, w: {"mu": -mu, "w": [1 / w[0], 0]})
    trace = mcmc.fit(density, {"mu": 1, "w": [0.5, 0.5]}, grad, BOUNDS, rng=0)
    check.close(trace.estimate(lambda w: w[:, 0]), 2 / 3)


def test_a_density_may_work_in_place():
    def log_density(x):
        x -= 2
        return bell(x)

    check.close(mcmc.fit(log_density, {"x": [0, 0]}, rng=0).estimate(), 2)


@pytest.mark.parametrize("ess", [50, 20_000])
def test_it_reaches_the_ess_asked_for(ess):
    trace = mcmc.fit(bell, [1, 2], ess=ess, rng=0)
    assert ess <= diagnostics.ess(trace.draws).min() < 3000 + 2 * ess
    assert trace.rhat.max() <= 1.01


@pytest.mark.parametrize(("budget", "density"), [(1, bell), (2000, bell), (300_000, kinked)])
def test_it_stops_near_its_budget_and_says_so(budget, density):
    sizes = []

    def counted(x):
        sizes.append(len(x))
        return density(x)

    with pytest.warns(ReliabilityWarning, match=f"budget of {budget:,} evaluations.*bulk ESS is"):
        trace = mcmc.fit(counted, np.ones(3 if density is bell else 20), budget=budget, rng=0)
    assert sum(sizes) < 1.1 * budget + 5000 and max(sizes) <= 256
    assert trace.draws.shape[1] >= 8


def test_a_density_that_needs_much_memory_gets_fewer_rows():
    sizes = []

    def hungry(x):
        sizes.append(len(x))
        return bell(x) + np.empty((len(x), 10**5)).size * 0

    mcmc.fit(hungry, [0], rng=0)
    assert 16e6 < max(sizes) * 8e5 < 34e6


def interrupted_at(call):
    calls = iter(range(call, -(10**9), -1))

    def log_density(x):
        if next(calls) == 0:
            raise KeyboardInterrupt
        return bell(x)

    return log_density


def test_ctrl_c_keeps_the_draws_so_far():
    with pytest.warns(ReliabilityWarning, match="interrupted"):
        trace = mcmc.fit(interrupted_at(400), [0, 0], ess=10**6, rng=0)
    check.close(trace.estimate(lambda x: x**2), 1)
    assert trace.stats["lp"].shape == trace.draws.shape[:2]


def test_a_later_run_that_is_worse_does_not_replace_the_draws():
    def banana_chain(x):
        return bell(x[:, :1]) + 4 * bell(x[:, 1:] - x[:, :1] ** 2)

    with pytest.warns(ReliabilityWarning, match="budget"):
        trace = mcmc.fit(banana_chain, np.zeros(12), budget=1_500_000, rng=0)
    said = trace.explain().replace("\n ", "")
    rhats = re.findall(r"largest R-hat (\d+\.\d+)", said)
    assert len(rhats) > 1
    assert trace.rhat.max() == pytest.approx(min(map(float, rhats)), abs=1e-3)


def test_ctrl_c_before_any_draw_is_passed_on():
    with pytest.raises(KeyboardInterrupt):
        mcmc.fit(interrupted_at(5), [0, 0], rng=0)


def test_nan_beside_the_draws_warns():
    with pytest.warns(ReliabilityWarning, match="NaN at points close to the draws"):
        trace = mcmc.fit(lambda x: np.log(x) - x, [1.0], rng=0)
    check.close(trace.estimate(), 2)


def test_a_fit_does_not_wait_for_arviz():
    fit = "from mclib import mcmc; mcmc.fit(lambda x: -x**2, [0], rng=0)"
    code = f"import sys; {fit}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"arviz", "scipy.stats", "pandas"} & set(loaded)


IMPROPER = {
    "flat": (lambda x: 0 * x[:, 0], [0], None, "x0"),
    "unused": (lambda a, b: -(a**2), {"a": 0, "b": 0}, None, "along b,"),
    "only a sum": (
        lambda x: -((x[:, 0] + x[:, 1]) ** 2) - x[:, 2] ** 2,
        [0] * 3,
        None,
        "x0, x1, s",
    ),
    "upside down": (lambda x: -bell(x), [1], None, "x0"),
    "a negated likelihood": (
        lambda mu, s: -stats.norm.logpdf(X, mu[:, None], s[:, None]).sum(axis=1),
        {"mu": 0, "s": 1},
        {"s": POSITIVE},
        "not its negative",
    ),
    "1/x tails": (lambda x: -np.log1p(x**2) / 2, [1], None, "x0"),
    "periodic": (np.cos, [1], None, "x0"),
    "flat in a scale": (lambda s: 0 * s, {"s": 1}, {"s": POSITIVE}, "along s,"),
    "1/s at zero": (lambda s: -np.log(s) - s, {"s": 1}, {"s": POSITIVE}, "along s,"),
    "separated classes": (
        lambda x: -np.logaddexp(0, -np.sign(X) * (x[:, :1] + x[:, 1:] * (X + 5))).sum(axis=1),
        [0, 0],
        None,
        "x0, x1",
    ),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", IMPROPER)
def test_an_improper_density_is_refused(name, seed):
    log_density, start, bounds, culprit = IMPROPER[name]
    with pytest.raises(ValueError, match=f"improper.*{culprit}"):
        mcmc.fit(log_density, start, bounds=bounds, rng=seed)


def test_heavy_tails_are_not_taken_for_improper():
    trace = mcmc.fit(stats.cauchy.logpdf, [30.0], rng=0)
    check.close(trace.estimate(lambda x: np.abs(x) > 1), 0.5)


def wrong_grad(mu, w, m):
    return named_grad(mu, w, m) | {"m": m + 1}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((lambda x: -(x[0] ** 2) - x[1] ** 2, [0, 0]), "pointwise"),
        ((lambda x: -np.sum(x**2), [0, 0]), "pointwise"),
        ((lambda x: bell(x - x.mean(axis=0)), [0, 0]), "mixes the rows"),
        ((lambda mu: -np.sum((X - mu) ** 2), {"mu": 0}), r"first axis counts the points: mu is"),
        ((lambda mu: 0 if mu > 0 else -np.inf, {"mu": 1}), "pointwise"),
        ((lambda x: np.log(x), [-1]), "NaN at the start"),
        ((lambda a: np.log(a), {"a": 0}), r"-inf \(zero density\) at the start"),
        ((lambda x: 1 / x, [0]), r"\+inf"),
        ((lambda x: None, [0]), "return statement"),
        (("bell", [0]), "must be a function"),
        ((bell, {"mu": 0}), r"def log_density\(mu\)"),
        ((lambda mu: mu, {"mu": 0, "nu": 0}), r"def log_density\(mu, nu\)"),
        ((lambda mu, sd: mu, {"mu": 0, "nu": 0}), "unknown parameter.*'sd'"),
        ((named, [START, START | {"mu": [0]}]), "same names and shapes"),
        ((named, START, BOUNDS), "pass them as bounds="),
        ((lambda k: stats.poisson.logpmf(k, 20), {"k": 20}), "k cannot move.*whole number"),
        ((bell, {}), "one name or more"),
        ((bell, {"x": []}), "x is empty"),
        ((bell, {"x": [np.nan]}), "start of x must be finite"),
        ((bell, [np.nan]), "not finite"),
        ((bell, np.zeros(1001)), "at most 1,000 coordinates"),
        ((bell, [0], None, [POSITIVE]), "on or outside the bounds"),
        ((bell, [1], None, {"x": POSITIVE}), "need a dict"),
        ((bell, [0.5, 0.5], None, ["simplex"]), "bounds must"),
        ((named, START, None, [POSITIVE]), "dict by name"),
        ((named, START, None, {"nu": POSITIVE}), "unknown parameter in bounds, 'nu'"),
        ((named, START, None, {"w": "simplx"}), "choose from 'simplex', 'ordered'"),
        ((named, START, None, {"mu": "ordered"}), "two numbers or more"),
        ((named, START, None, {"mu": (1, 0)}), "bound on mu"),
        ((named, START, None, {"mu": 3}), "bound on mu"),
        ((named, START, None, {"mu": POSITIVE}), "start of mu, 0.0, must lie strictly inside"),
        ((named, START, None, {"m": "ordered"}), "must increase"),
        ((named, START | {"w": [1, 1, 1]}, None, BOUNDS), "sum to 1"),
        ((named, START, lambda **_: {"mu": 0}, BOUNDS), "dict with the keys"),
        ((named, START, wrong_grad, BOUNDS), r"grad is wrong for m\[0, 0\]"),
        ((bell, [1, 1], lambda x: x), "grad is wrong for x0"),
        ((bell, [0], None, None, 0), "ess must be"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        mcmc.fit(*arguments, rng=0)
