"""Saying what is wrong with the run that `fit` ended on, and what to try."""

from __future__ import annotations

import numpy as np

from mclib.mcmc.fitting.run import Run
from mclib.mcmc.trace import HIGHEST_RHAT

_NAN_SHARE = 0.005  # fewer than this are overflows, far from the mass
_NEARLY = 1.1  # an R-hat that a longer run is likely to bring down


def shortcomings(runs: list[Run], summits: int) -> list[str]:
    """Describe a last run that fell short, any divergences, and where the density failed."""
    run = runs[-1]
    troubles = []
    if run.shortfall() > 1:
        troubles.append(_stopped_short(run, summits))
    worst = max(runs, key=Run.divergences)
    if worst.divergences() and (troubles or run.divergences()):
        troubles.append(_where_it_diverged(worst))
    problem = run.problem
    share = problem.density.nans / problem.density.evaluations
    if share > _NAN_SHARE:
        failed = f"was NaN or raised ({problem.refusal})" if problem.refusal else "was NaN"
        troubles.append(
            f"log_density {failed} at {share:.1%} of the points, which were taken to have zero "
            "density. If that is right, declare bounds, or return -inf there."
        )
    return troubles


def _stopped_short(run: Run, summits: int) -> str:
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
    elif run.rhat.max() < _NEARLY:
        advice = f"About budget={run.problem.spent * run.shortfall() * 1.5:.0e} should be enough."
    elif summits > 1:
        advice = (
            f"The chains began on {summits} summits, which may be separate modes. If those only "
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
