"""Exceptions and warnings. Their text is what the command line prints, with the source line and a remedy."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Iterable
from types import FrameType


class Error(Exception):
    """The base of all exceptions of memspice."""

    def __str__(self) -> str:
        return str(self.args[0]) if self.args else ""


class InputError(Error, ValueError):
    """A deck, another file or an argument is wrong."""


class UnknownNameError(InputError, KeyError):
    """The results have no signal, column or measure of this name."""


class SolverError(Error, RuntimeError):
    """The circuit could not be solved.

    Attributes:
        time: When, in seconds. None at an operating point and in a DC sweep.
        device: The device at fault, or the first of those at the node at fault.
        quantity: Such as `v(out)` or `@n1[gap]`.
    """

    def __init__(self, message: str, time: float | None = None, device: str | None = None, quantity: str = "") -> None:
        super().__init__(message)
        self.time, self.device, self.quantity = time, device, quantity


class SimulationWarning(UserWarning):
    """The work went on, but its result may not be what was meant."""


def refusal(cause: str, remedy: str) -> InputError:
    return InputError(f"{cause}\n  = help: {remedy}")


def warn(texts: Iterable[str]) -> None:
    """Issues each text as a warning about the nearest line outside this package."""
    for text in texts:
        level, package = 1, os.path.dirname(__file__)
        frame: FrameType | None = sys._getframe()
        while frame and os.path.dirname(frame.f_code.co_filename) == package:
            level, frame = level + 1, frame.f_back
        warnings.warn(text.removeprefix("warning: ").rstrip(), SimulationWarning, stacklevel=level)
