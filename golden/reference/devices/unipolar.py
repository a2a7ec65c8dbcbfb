"""Akou's unipolar model."""

from dataclasses import dataclass

from scipy.special import expit

from reference.devices.base import Device, State
from reference.numerics import Values, clip


@dataclass(frozen=True)
class Unipolar(Device):
    """Integrates off = (1 - u) / 2, which keeps its precision in the ON state."""

    roff: float = 4.4e3
    ron0: float = 47.2
    ronk: float = 538.0
    vset: float = 1.75
    kreset: float = 1.38
    beta: float = 1e6
    tau1: float = 100e-9
    tau2: float | None = None
    tau3: float | None = None
    ronmin: float = 1.0
    ithmin: float = 1e-6

    def states(self) -> list[State]:
        return [State("off", 1.0, 1e-2), State("ctl", 0.0, 1.0), State("imem", 0.0, 1e-3)]

    def start(self, given: dict[str, float]) -> list[float]:
        return super().start({**given, "off": (1 - given.get("u", -1.0)) / 2})

    def port(self, s: float, x: Values) -> tuple[float, float]:
        ron = max(self.ron0 - self.ronk * abs(x[2]), self.ronmin)
        return s, s / (ron + (self.roff - ron) * clip(x[0], 0, 1))

    def rates(self, s: float, x: Values) -> list[float]:
        off, ctl, imem = clip(x[0], 0, 1), x[1], x[2]
        u, i = 1 - 2 * off, self.port(s, x)[1]
        n_on = abs(s) / self.vset
        n_off = abs(i) / max(self.kreset * abs(imem), self.ithmin)
        return [
            (expit(-2 * self.beta * (u - ctl)) - x[0]) / self.tau1,
            (u * (off * n_on + (1 - off) * n_off) - ctl) / (self.tau2 or self.tau1),
            off * (i - imem) / (self.tau3 or 1e-3 * self.tau1),
        ]

    def observe(self, s: float, x: Values) -> dict[str, float]:
        return {"u": 1 - 2 * x[0], "ctl": x[1], "imem": x[2]}
