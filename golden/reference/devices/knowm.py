"""Knowm's mean metastable switch."""

from dataclasses import dataclass

from reference.devices.base import Device, State
from reference.numerics import KB, Values, exp


@dataclass(frozen=True)
class Knowm(Device):
    ron: float = 500.0
    roff: float = 1500.0
    von: float = 0.27
    voff: float = 0.27
    tau: float = 1e-4
    phi: float = 1.0
    sfa: float = 0.0
    sfb: float = 0.0
    sra: float = 0.0
    srb: float = 0.0
    tamb: float = 298.5

    def states(self) -> list[State]:
        return [State("x", 0.0, 1.0, 0.0, 1.0)]

    def port(self, s: float, x: Values) -> tuple[float, float]:
        switches = s * (x[0] / self.ron + (1 - x[0]) / self.roff)
        diodes = self.sfa * exp(self.sfb * s) - self.sra * exp(-self.srb * s)
        return s, self.phi * switches + (1 - self.phi) * diodes

    def rates(self, s: float, x: Values) -> list[float]:
        vt = KB * self.tamb
        closing, opening = 1 / (1 + exp((self.von - s) / vt)), 1 / (1 + exp((s + self.voff) / vt))
        return [(closing * (1 - x[0]) - opening * x[0]) / self.tau]
