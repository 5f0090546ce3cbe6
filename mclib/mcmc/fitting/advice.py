"""Saying what is wrong with the run that `fit` ended on, and what to try."""

from __future__ import annotations

import numpy as np

from mclib.mcmc.fitting.run import Run
from mclib.mcmc.trace import HIGHEST_RHAT

_NEARLY = 1.1  # an R-hat that a longer run is likely to bring down


def shortcomings(runs: list[Run], hills: int) -> list[str]:
    """Describe a last run that fell short, any divergences, and where the density failed."""
    run = runs[-1]
    worst = max(runs, key=Run.divergences)
    troubles = []
    if run.shortfall() > 1:
        troubles.append(_stopped_short(run, hills, worst.divergences() > 0))
    if worst.divergences() and (troubles or run.divergences()):
        troubles.append(_where_it_diverged(worst))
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


def _stopped_short(run: Run, hills: int, diverged: bool) -> str:
    names = run.problem.names
    state = (
        f"The bulk ESS is {run.ess.min():,.0f} for {names[run.ess.argmin()]} (the aim is "
        f"{run.wanted:,}), and R-hat is {run.rhat.max():.3f} for {names[run.rhat.argmax()]} "
        f"(the aim is {HIGHEST_RHAT})."
    )
    if not run.problem.exhausted:
        return f"fit gave up, since even its shortest steps diverge. {state}"
    if run.ess.min() > run.wanted and run.rhat.max() < HIGHEST_RHAT:
        advice = "That will do, but the tails may not have been explored. Raise the budget."
    elif run.rhat.max() < _NEARLY and not diverged:
        advice = f"About budget={run.problem.spent * run.shortfall() * 1.5:.0e} should be enough."
    elif hills > 1 and not diverged:
        advice = (
            f"The chains began on {hills} hills, which may be separate modes. If those only "
            'swap labels, make a parameter "ordered"; if not, use mcmc.ParallelTempering.'
        )
    else:
        advice = (
            "Raise the budget. If that does not help, reparameterise, and make sure that the "
            "density is not improper, with something that neither data nor prior pins down."
        )
    return f"fit stopped at its budget of {run.problem.budget:,} evaluations. {state} {advice}"


def _where_it_diverged(run: Run) -> str:
    typical = np.median(run.draws[run.stats["diverging"]], axis=0)
    share_below = np.mean(run.draws < typical, axis=(0, 1))
    j = np.abs(share_below - 0.5).argmax()
    side = "low" if share_below[j] < 0.5 else "high"
    return (
        f"divergences were likeliest where {run.problem.names[j]} is {side}. If that is the scale "
        "of other parameters, write those as the scale times standard variables (non-centring)."
    )
