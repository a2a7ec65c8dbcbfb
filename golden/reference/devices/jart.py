"""JART VCM v1b as published, on the branch of the contact's law that is reached from 0 V."""

import math
from dataclasses import dataclass

from reference.devices.base import Device, State
from reference.numerics import Values, clip, exp, root

Q, K, H, MASS, EPS0, RICHARDSON, Z = (
    1.602176634e-19,
    1.380649e-23,
    6.62607015e-34,
    9.10938e-31,
    8.854187813e-12,
    6.01e5,
    2,
)


@dataclass(frozen=True)
class Jart(Device):
    """The inner voltage is the current times the resistance of the disc, the plug and the cold lines."""

    nmin: float = 8e23
    nmax: float = 2e27
    nplug: float = 2e27
    rfil: float = 45e-9
    lcell: float = 3e-9
    ldisc: float = 0.4e-9
    eps: float = 17.0
    epsphib: float = 5.5
    phibn0: float = 0.18
    phin: float = 0.1
    un: float = 4e-6
    a: float = 0.25e-9
    nu0: float = 2e13
    dwa: float = 1.35
    rth: float = 15.72e6
    rthreset: float = 0.27
    rtiox: float = 650.0
    r0: float = 719.2437
    rthline: float = 90471.47
    alphaline: float = 3.92e-3
    tamb: float = 293.0

    def states(self) -> list[State]:
        # The window stops it at nmin and nmax. These bounds only keep trial points meaningful.
        return [State("n", self.nmin, self.nmin, self.nmin / 2, 2 * self.nmax)]

    def contact(self, vs: float, n: float, kelvin: float) -> float:
        bending = max(self.phibn0 - self.phin - vs, 0.0)
        phi = max(self.phibn0 - (Q**3 * Z * n * bending / (8 * math.pi**2 * (self.epsphib * EPS0) ** 3)) ** 0.25, 0.0)
        emission, kt = math.pi * self.rfil**2 * RICHARDSON, K * kelvin
        if vs >= 0:
            return emission * kelvin**2 * exp(-Q * phi / kt) * math.expm1(Q * vs / kt)
        w = Q * H / (4 * math.pi) * math.sqrt(Z * n / (MASS * self.eps * EPS0))
        u = w / kt
        width = math.sqrt(math.pi * w * Q * (-vs + phi / math.cosh(u) ** 2))
        return (
            -emission
            * kelvin
            / K
            * width
            * exp(-Q * phi * math.tanh(u) / w)
            * math.expm1(-Q * vs * (u - math.tanh(u)) / w)
        )

    def solve(self, s: float, n: float) -> tuple[float, float, float, float]:
        """The current, the voltages on the disc and on the cell without its lines, and the temperature."""
        conduction = Z * Q * self.un * math.pi * self.rfil**2
        rdisc, rplug = self.ldisc / (conduction * n), (self.lcell - self.ldisc) / (conduction * self.nplug)
        i = s / (rdisc + rplug + self.rtiox + self.r0)

        def kelvin(vs: float) -> float:
            return self.tamb + (vs + i * (rdisc + rplug)) * i * self.rth * (self.rthreset if s > 0 else 1)

        def excess(vs: float) -> float:
            return abs(self.contact(vs, n, kelvin(vs))) - abs(i)

        near, far = 0.0, math.copysign(0.01, s)
        while excess(far) < 0:
            near, far = far, far + 0.01 if s > 0 else 2 * far
        vs = root(excess, near, far) if s else 0.0
        return i, i * rdisc, vs + i * (rdisc + rplug), kelvin(vs)

    def port(self, s: float, x: Values) -> tuple[float, float]:
        i, _, across, _ = self.solve(s, x[0])
        return across + i * (self.rtiox + self.r0 * (1 + self.alphaline * self.rthline * self.r0 * i * i)), i

    def rates(self, s: float, x: Values) -> list[float]:
        n = x[0]
        _, on_disc, across, kelvin = self.solve(s, n)
        field, ratio = (across / self.lcell, self.nmin / n) if s > 0 else (on_disc / self.ldisc, n / self.nmax)
        gamma = clip(Z * self.a * field / (math.pi * self.dwa), -1.0, 1.0)
        barrier, height = math.sqrt(1 - gamma**2) + gamma * math.asin(gamma), Q * self.dwa / (K * kelvin)
        along, against = (exp(-height * (barrier + sign * math.pi * gamma / 2)) for sign in (-1, 1))
        return [-(self.nplug + n) / 2 * self.a * self.nu0 / self.ldisc * (1 - ratio**10) * (along - against)]

    def observe(self, s: float, x: Values) -> dict[str, float]:
        return {"n": x[0], "temp": self.solve(s, x[0])[3]}
