"""The warning classes."""

import os
import sys
import warnings


class InputWarning(UserWarning):
    """A reader guessed something about an input, or left something out."""

    __module__ = "xq4"


class QueryWarning(UserWarning):
    """A query is run in a way that is probably not what was meant."""

    __module__ = "xq4"


def warn(message: str, category: type[Warning]) -> None:
    """Blames the first caller outside this package."""
    level, frame = 1, sys._getframe()
    while frame.f_back is not None and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)
