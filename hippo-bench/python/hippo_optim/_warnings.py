"""The warnings of a call."""

import warnings
from collections.abc import Iterable


class HippoWarning(UserWarning):
    """Something that you should know before you trust a result."""


class ConvergenceWarning(HippoWarning):
    """A run missed its tolerance."""


def warn(messages: Iterable[str], category: type[Warning] = HippoWarning) -> None:
    """For a public function to call directly, so that the warning names its caller's line."""
    for message in messages:
        warnings.warn(message, category, stacklevel=3)
