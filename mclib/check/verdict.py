"""How a check announces that it passed or failed."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

#: How often a statistical check of a true claim fails.
FALSE_ALARM_RATE = 1e-5

# Where passes go instead of the screen, inside `silently`.
_passes: ContextVar[list[str] | None] = ContextVar("passes", default=None)


class CheckFailed(AssertionError):
    """What was measured disagrees with what was claimed."""


class Inconclusive(CheckFailed):
    """The measurement is too noisy to support the claim."""


def verdict(passed: object, label: str, finding: str, error: type[Exception] = CheckFailed) -> None:
    """Print the finding with a tick, or raise it."""
    line = ": ".join(part for part in (label, finding) if part)
    if not passed:
        raise error(line)
    passes = _passes.get()
    if passes is None:
        print(f"✓ {line}")
    else:
        passes.append(line)


@contextmanager
def silently() -> Iterator[list[str]]:
    """Collect the lines of passing checks, and print none of them."""
    passes: list[str] = []
    token = _passes.set(passes)
    try:
        yield passes
    finally:
        _passes.reset(token)


@contextmanager
def together(label: str = "") -> Iterator[None]:
    """Run the checks inside the block, and print one line for them all.

    A miss raises as it would outside, and so does a block that checks nothing.

    Parameters
    ----------
    label : str
        What the checks are about.

    Examples
    --------
    >>> from mclib import check
    >>> with check.together("powers of two"):
    ...     check.equal(2**3, 8)
    ...     check.equal(2**10, 1024)
    ✓ 2 checks hold: powers of two
    """
    with silently() as passes:
        yield
    if not passes:
        verdict(False, label, "no check ran inside this block")
    count = "1 check holds" if len(passes) == 1 else f"{len(passes)} checks hold"
    verdict(True, count, label)
