"""The dynamic memdiode."""

import math
from dataclasses import dataclass

from reference.devices.base import Device, State
from reference.numerics import Values, clip, exp


@dataclass(frozen=True)
class Memdiode(Device):
    ioff: float = 3.894e-5
    ion: float = 4.737e-3
    aoff: float = 2.947
    aon: float = 2.544
    roff: float = 1.0
    ron: float = 1.0
    beta: float = 0.5
    rp: float = math.inf
    etas: float = 18.89
    etar: float = 2.128
    vs: float = 0.8976
    vr: float = -1.57
    isb: float = math.inf
    vt: float = 0.8976
    gamma: float = 0.0
    form: str = "signed"

    def states(self) -> list[State]:
        return [State("lambda", 0.0, 0.01, 0.0, 1.0)]

    def port(self, s: float, x: Values) -> tuple[float, float]:
        pairs = [(self.ioff, self.ion), (self.aoff, self.aon), (self.roff, self.ron)]
        i0, alpha, rs = (off + (on - off) * x[0] for off, on in pairs)
        i = i0 * (exp(self.beta * alpha * s) - exp(-(1 - self.beta) * alpha * s))
        return s + rs * i, i + (s + rs * i) / self.rp

    def rates(self, s: float, x: Values) -> list[float]:
        v, i = self.port(s, x)
        both = self.form == "both"
        drive = v if both else s
        snapped = clip((i / self.isb - 1) / 1e-3, 0.0, 1.0)
        setting = (1 - x[0]) * exp(self.etas * (drive - self.vs - snapped * (self.vt - self.vs)))
        resetting = -x[0] * exp(-self.etar * x[0] ** self.gamma * (drive - self.vr))
        return [setting + resetting if both else setting if s >= 0 else resetting]
