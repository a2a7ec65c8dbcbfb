"""The VTEAM model and its windows."""

import math
from dataclasses import dataclass

from reference.devices.base import Device, State
from reference.numerics import Values, exp


@dataclass(frozen=True)
class Vteam(Device):
    ron: float = 100.0
    roff: float = 2.5e3
    von: float = -0.53
    voff: float = 0.5
    kon: float = -80.0
    koff: float = 4.03e-8
    alphaon: float = 3.0
    alphaoff: float = 1.0
    won: float = 0.0
    woff: float = 10e-9
    iv: str = "linear"
    window: str = "none"
    p: float = 2.0
    j: float = 1.0
    aon: float | None = None
    aoff: float | None = None
    wc: float = 107e-12

    def states(self) -> list[State]:
        return [State("w", self.won, self.woff - self.won, self.won, self.woff)]

    def fraction(self, w: float) -> float:
        return (w - self.won) / (self.woff - self.won)

    def port(self, s: float, x: Values) -> tuple[float, float]:
        u = self.fraction(x[0])
        if self.iv == "exp":
            return s, s / (self.ron * math.pow(self.roff / self.ron, u))
        return s, s / (self.ron + (self.roff - self.ron) * u)

    def weight(self, w: float, rising: bool) -> float:
        u = self.fraction(w)
        if self.window == "joglekar":
            return 1 - math.pow(abs(2 * u - 1), 2 * self.p)
        if self.window == "biolek":
            return 1 - math.pow(u if rising else 1 - u, 2 * self.p)
        if self.window == "prodromakis":
            return self.j * (1 - math.pow((u - 0.5) ** 2 + 0.75, self.p))
        if self.window == "team":
            aon = self.won if self.aon is None else self.aon
            aoff = self.woff if self.aoff is None else self.aoff
            return exp(-exp((w - aoff if rising else aon - w) / self.wc))
        return 1.0

    def rates(self, s: float, x: Values) -> list[float]:
        if s > self.voff:
            return [self.koff * (s / self.voff - 1) ** self.alphaoff * self.weight(x[0], True)]
        if s < self.von:
            return [self.kon * (s / self.von - 1) ** self.alphaon * self.weight(x[0], False)]
        return [0.0]
