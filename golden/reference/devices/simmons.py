"""Pickett's model of a Simmons tunnel barrier."""

import math
from dataclasses import dataclass

from reference.devices.base import Device, State
from reference.numerics import NM, Values, exp


@dataclass(frozen=True)
class Simmons(Device):
    foff: float = 3.5e-6
    fon: float = 40e-6
    ioff: float = 115e-6
    ion: float = 8.9e-6
    aoff: float = 1.2e-9
    aon: float = 1.8e-9
    b: float = 500e-6
    wc: float = 107e-12
    rs: float = 215.0
    area: float = 1e-14
    wmin: float = 1.0e-9
    wmax: float = 2.0e-9

    def states(self) -> list[State]:
        return [State("w", 1.2e-9, NM, self.wmin, self.wmax)]

    def tunnel(self, v: float, w: float) -> float:
        """Simmons' current for v >= 0 in volts and w in nanometres."""
        phi0, lw = 0.95, 0.0998
        w1 = 1.2 * lw / phi0
        dw = w - 9.2 * lw / (3 * phi0 + 4 * lw / w - 2 * v)
        w2 = w1 + dw
        image = 1.15 * lw / dw * math.log(w2 * (w - w1) / (w1 * (w - w2)))
        phi = phi0 - v * (w1 + w2) / (2 * w) - image
        forward, backward = (p * exp(-10.246 * dw * math.sqrt(p)) for p in (phi, phi + v))
        return 6.17e12 * self.area / dw**2 * (forward - backward)

    def port(self, s: float, x: Values) -> tuple[float, float]:
        v, w = abs(s), x[0] / NM
        knee = 1.3 - 0.65 / w**2
        i = self.tunnel(min(v, knee), w)
        if v > knee:
            i += (v - knee) * (i - self.tunnel(0.99 * knee, w)) / (0.01 * knee)
        i = math.copysign(i, s)
        return s + self.rs * i, i

    def rates(self, s: float, x: Values) -> list[float]:
        i, w = self.port(s, x)[1], x[0]
        if i > 0:
            speed, a, depth = self.foff, i / self.ioff, w - self.aoff
        else:
            speed, a, depth = -self.fon, -i / self.ion, self.aon - w
        brake = exp(depth / self.wc - abs(i) / self.b) + w / self.wc
        return [speed * 0.5 * (exp(a - brake) - exp(-a - brake))]
