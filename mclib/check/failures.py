"""Checks that something goes wrong, as it should."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from mclib.check.verdict import CheckFailed, Inconclusive, silently, verdict
from mclib.errors import ReliabilityWarning


@contextmanager
def fails(label: str = "caught") -> Iterator[None]:
    """Check that a check inside the block fails, by a miss and not for want of draws.

    Examples
    --------
    >>> from mclib import check
    >>> with check.fails():
    ...     check.equal(22 / 7, 3.14159, "pi")
    ✓ caught: pi: 3.14286, expected 3.14159
    """
    try:
        with silently():
            yield
    except Inconclusive:
        raise
    except CheckFailed as failure:
        heading = label if label.startswith("caught") else f"caught: {label}"
        verdict(True, heading, str(failure))
    else:
        verdict(False, label, "the check inside was meant to fail, but it passed")


@contextmanager
def raises(pattern: str) -> Iterator[None]:
    """Check that the block raises a `ValueError` whose message matches `pattern`, and show it."""
    try:
        yield
    except ValueError as error:
        if not re.search(pattern, str(error)):
            raise CheckFailed(f"expected an error about {pattern!r}, but got: {error}") from error
        verdict(True, "refused", str(error))
    else:
        verdict(False, "", f"expected an error about {pattern!r}, but there was none")


@contextmanager
def warns(pattern: str) -> Iterator[None]:
    """Check that the block gives a `ReliabilityWarning` that matches `pattern`, and show it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ReliabilityWarning)
        yield
    messages = [str(w.message) for w in caught if issubclass(w.category, ReliabilityWarning)]
    for other in caught:
        if not issubclass(other.category, ReliabilityWarning):
            warnings.warn_explicit(other.message, other.category, other.filename, other.lineno)
    matching = [message for message in messages if re.search(pattern, message)]
    if not matching:
        verdict(False, "", f"expected a warning about {pattern!r}, but got {messages or 'none'}")
    verdict(True, "warned", matching[0])
