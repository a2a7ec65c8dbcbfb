"""The Stanford model, and the ASU and ZC models that extend it."""

import math
from dataclasses import dataclass

from reference.devices.base import Device, State
from reference.numerics import KB, NM, Values, clip, exp, sinh


@dataclass(frozen=True)
class Stanford(Device):
    i0: float = 1e-3
    g0: float = 0.25e-9
    v0: float = 0.25
    vel0: float = 10.0
    ea: float = 0.6
    a0: float = 0.25e-9
    tox: float = 12e-9
    gamma0: float = 16.0
    beta: float = 0.8
    alpha: float = 3.0
    gamma0r: float | None = None
    betar: float | None = None
    rth: float = 2.1e3
    tauth: float = 0.0
    tamb: float = 298.0
    gmin: float = 0.2e-9
    gmax: float = 1.7e-9
    fmin: float = 1.4e9
    fwidth: float = 1e-3
    windup: float = 0.0
    noise: float = 0.0
    dg0: float = 0.02
    tcrit: float = 450.0
    tsmth: float = 500.0
    tref: float = 1e-9
    tnoise: float = 1e-9

    def limits(self) -> tuple[float, float]:
        return self.gmin, self.gmax

    def states(self) -> list[State]:
        bounds = (-math.inf, math.inf) if self.windup else self.limits()
        gap = State("gap", self.gmin, NM, *bounds)
        return [gap, State("temp", self.tamb, 100.0)] if self.tauth else [gap]

    def gap(self, x: Values) -> float:
        return clip(x[0], *self.limits())

    def port(self, s: float, x: Values) -> tuple[float, float]:
        return s, self.i0 * exp(-self.gap(x) / self.g0) * sinh(s / self.v0)

    def steady_temp(self, s: float, x: Values) -> float:
        return self.tamb + self.rth * abs(s * self.port(s, x)[1])

    def temp(self, s: float, x: Values) -> float:
        return max(x[1], 1.0) if self.tauth else self.steady_temp(s, x)

    def hopping(self, lowering: float, kt: float) -> float:
        return -self.vel0 * exp(-self.ea / kt) * sinh(lowering / kt)

    def velocity(self, v: float, gap: float, temp: float) -> float:
        gamma0 = self.gamma0r if v < 0 and self.gamma0r is not None else self.gamma0
        beta = self.betar if v < 0 and self.betar is not None else self.beta
        field = max(gamma0 - beta * (gap / NM) ** self.alpha, 0.0) * v / self.tox
        u = clip((abs(field) / self.fmin - 1) / self.fwidth, 0, 1) if self.fmin else 1.0
        return u * u * (3 - 2 * u) * self.hopping(field * self.a0, KB * temp)

    def rates(self, s: float, x: Values) -> list[float]:
        rates = [self.velocity(s, self.gap(x), self.temp(s, x))]
        if self.tauth:
            rates.append((self.steady_temp(s, x) - x[1]) / self.tauth)
        return rates

    def observe(self, s: float, x: Values) -> dict[str, float]:
        return {"gap": self.gap(x), "gapraw": x[0], "temp": self.temp(s, x)}


@dataclass(frozen=True)
class Asu(Stanford):
    i0: float = 6.14e-5
    g0: float = 2.7505e-10
    v0: float = 0.43
    vel0: float = 150.0
    ea: float = 1.501
    ear: float = 1.5
    tox: float = 5e-9
    gamma0: float = 16.5
    beta: float = 1.25
    rth: float = 7.227e5
    tauth: float = 2.3e-10
    gmin: float = 0.1e-9
    fmin: float = 0.0

    def hopping(self, lowering: float, kt: float) -> float:
        generation = exp((lowering - self.ea) / kt)
        recombination = exp((-lowering - self.ear) / kt)
        return -self.vel0 * (generation - recombination)


ZC_EXPONENTS = {
    "butterworth": (750.0, 250.0),
    "exp": (20.0, 50.0),
    "tanh": (4.0, 1.0),
    "sigmoid": (20.0, 50.0),
}


@dataclass(frozen=True)
class Zc(Stanford):
    i0: float = 6.14e-5
    g0: float = 2.7505e-10
    v0: float = 0.43
    vel0: float = 300.0
    ea: float = 1.5
    tox: float = 5e-9
    gamma0: float = 16.5
    beta: float = 1.25
    rth: float = 7.227e5
    gmin: float = 0.1e-9
    fmin: float = 0.0
    window: str = "butterworth"
    wn: float | None = None
    wm: float | None = None
    wa: float = 20.0
    wb: float = 20.0

    def limits(self) -> tuple[float, float]:
        return 0.0, self.tox

    def weight(self, gap: float, closing: bool) -> float:
        given = self.wn if closing else self.wm
        n = ZC_EXPONENTS[self.window][0 if closing else 1] if given is None else given
        ratio = gap / (self.gmin if closing else self.gmax)
        if self.window == "tanh":
            t = math.pow(math.tanh(ratio), n)
            return t if closing else 1 - t
        if self.window == "butterworth" and closing:
            ratio = (self.tox + self.gmin - gap) / self.tox
        power = math.exp(min(n * math.log(ratio), 700.0)) if ratio > 0 else 0.0
        if self.window == "butterworth":
            return 1 / math.sqrt(1 + power)
        if self.window == "exp":
            return -math.expm1(-power) if closing else math.exp(-power)
        soft = math.log1p(math.exp(-power))
        return math.exp(-self.wa * soft) if closing else -math.expm1(-self.wb * soft)

    def velocity(self, v: float, gap: float, temp: float) -> float:
        free = super().velocity(v, gap, temp)
        return free * self.weight(gap, closing=free < 0)
