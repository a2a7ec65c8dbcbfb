"""What the integrator asks of a model."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

from reference.numerics import Values


class State(NamedTuple):
    name: str
    start: float
    scale: float
    lo: float = -math.inf
    hi: float = math.inf


class Device(ABC):
    """A two-terminal device whose I-V curve is traced by an inner voltage `s`.

    `s` is the voltage across the nonlinear junction: it has the sign of the
    terminal voltage and never exceeds it in size.
    """

    @abstractmethod
    def states(self) -> list[State]: ...

    @abstractmethod
    def port(self, s: float, x: Values) -> tuple[float, float]:
        """Terminal voltage and current."""

    @abstractmethod
    def rates(self, s: float, x: Values) -> list[float]: ...

    def observe(self, s: float, x: Values) -> dict[str, float]:
        return {state.name: value for state, value in zip(self.states(), x)}

    def start(self, given: dict[str, float]) -> list[float]:
        return [given.get(state.name, state.start) for state in self.states()]
