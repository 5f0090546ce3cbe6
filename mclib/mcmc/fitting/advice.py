"""Saying what is wrong with the run that `fit` ended on, and what to try."""

from __future__ import annotations

import numpy as np

from mclib.mcmc.fitting.hills import Hill
from mclib.mcmc.fitting.run import Run
from mclib.mcmc.fitting.search import summits
from mclib.mcmc.trace import HIGHEST_RHAT

_NEARLY = 1.1  # an R-hat that a longer run is likely to bring down


def shortcomings(run: Run, tried: list[Run], hills: list[Hill]) -> list[str]:
    """Describe a run that fell short, any divergences on the way, and where the density failed."""
    worst = max(tried, key=Run.divergences)
    fell_short = run.shortfall() > 1
    troubles = []
    if fell_short:
        troubles.append(f"{_how_far(run)} {_advice(run, worst, hills)}")
    elif run.divergences():
        troubles.append(_where_it_diverged(run))
    if run.problem.density.nans and _fails_nearby(run):
        refusal = run.problem.refusal
        failed = f"was NaN or raised ({refusal})" if refusal else "was NaN"
        troubles.append(
            f"log_density {failed} at points close to the draws, which were taken to have zero "
            "density. If that is right, declare bounds, or return -inf there."
        )
    return troubles


def _fails_nearby(run: Run) -> bool:
    """Say whether the density is NaN just beyond the draws. Overflows further off are no news."""
    problem = run.problem
    pooled = np.concatenate(run.draws)
    points = problem.transform.to_free(pooled[np.linspace(0, len(pooled) - 1, 512).astype(int)])
    before = problem.density.nans
    problem.log_density(points + (np.roll(points, 171, axis=0) - points[::-1]) / 2)
    return problem.density.nans > before


def _how_far(run: Run) -> str:
    problem = run.problem
    names = problem.names
    stop = "gave up, since none of its kernels was getting there"
    if problem.exhausted:
        stop = f"stopped at its budget of {problem.budget:,} evaluations"
    catch = ""
    if run.ess.min() > run.wanted and run.rhat.max() < HIGHEST_RHAT:
        catch = " But a few proposals held so much of the weight that a tail may be unexplored."
    return (
        f"fit {stop}. The bulk ESS is {run.ess.min():,.0f} for {names[run.ess.argmin()]} (the aim "
        f"is {run.wanted:,}), and R-hat is {run.rhat.max():.3f} for {names[run.rhat.argmax()]} "
        f"(the aim is {HIGHEST_RHAT}).{catch}"
    )


def _advice(run: Run, most_divergent: Run, hills: list[Hill]) -> str:
    # One funnel can pass for several hills, but has a single summit at most.
    modes = summits(hills) if most_divergent.divergences() else len(hills)
    if modes > 1:
        return (
            f"The density has {modes} hills or more, which may be separate modes. If those "
            'only swap labels, make a parameter "ordered". If not, rule some out by bounds or a '
            "prior, or use mcmc.ParallelTempering."
        )
    if most_divergent.divergences():
        return _where_it_diverged(most_divergent)
    if run.rhat.max() < _NEARLY:
        return f"About budget={run.problem.spent * run.shortfall() * 1.5:.0e} should be enough."
    return (
        "Raise the budget. If that does not help, reparameterise, and make sure that the "
        "density is not improper, with something that neither data nor prior pins down."
    )


def _where_it_diverged(run: Run) -> str:
    typical = np.median(run.draws[run.stats["diverging"]], axis=0)
    share_below = np.mean(run.draws < typical, axis=(0, 1))
    j = np.abs(share_below - 0.5).argmax()
    side = "low" if share_below[j] < 0.5 else "high"
    return (
        f"Divergences were likeliest where {run.problem.names[j]} is {side}. If that is the scale "
        "of other parameters, write those as the scale times standard variables (non-centring). "
        "If not, the data may say little there, and a firmer prior would help."
    )
