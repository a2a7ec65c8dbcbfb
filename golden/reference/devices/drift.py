"""Linear ion drift."""

from dataclasses import dataclass

from reference.devices.base import Device, State
from reference.numerics import Values


@dataclass(frozen=True)
class Drift(Device):
    ron: float = 100.0
    roff: float = 16e3
    d: float = 10e-9
    uv: float = 1e-14
    p: float = 1.0
    window: str = "joglekar"

    def states(self) -> list[State]:
        return [State("x", 5 / 15.9, 1e-3, 0.0, 1.0)]

    def port(self, s: float, x: Values) -> tuple[float, float]:
        return s, s / (self.ron * x[0] + self.roff * (1 - x[0]))

    def rates(self, s: float, x: Values) -> list[float]:
        distance = {"joglekar": 2 * x[0] - 1, "biolek": x[0] - (s < 0), "none": 0.0}[self.window]
        return [self.uv * self.ron / self.d**2 * self.port(s, x)[1] * (1 - abs(distance) ** (2 * self.p))]
