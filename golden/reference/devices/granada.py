"""The Granada model of a conical filament."""

import math
from dataclasses import dataclass

from reference.devices.base import Device, State
from reference.numerics import KB, NM, Values, exp, sinh


@dataclass(frozen=True)
class Granada(Device):
    tox: float = 10e-9
    rt: float = 4e-9
    rb: float = 6e-9
    gmin: float = 0.2e-9
    gmax: float = 2e-9
    nu0: float = 1.5625e-16
    ea: float = 0.7
    er: float = 1.94
    z: float = 1.0
    aa: float = 0.75e-9
    ar0: float = 0.75e-9
    ar1: float = 1.5
    j0: float = 1e13
    g0: float = 0.4e-9
    v0: float = 0.4
    i1: float = 1e-9
    v1: float = 0.4
    sigma0: float = 2e5
    alphat: float = 1e-3
    sigmaox: float = 1.0
    rox: float = 2e9
    rct: float = 20.0
    rcb: float = 20.0
    kth: float = 10.0
    h: float = 1e9
    tamb: float = 300.0
    noise: float = 0.0
    sigmav: float = 4e-27
    tc: float = 330.0
    ts: float = 10.0
    tnoise: float = 1e-3

    @property
    def section(self) -> float:
        """Mean cross-section of the truncated cone."""
        return math.pi * (self.rt**2 + self.rt * self.rb + self.rb**2) / 3

    def volume(self, gap: float) -> float:
        return self.section * (self.tox - gap)

    def states(self) -> list[State]:
        lo, hi = self.volume(self.gmax), self.volume(self.gmin)
        return [State("vol", lo, self.section * NM, lo, hi)]

    def start(self, given: dict[str, float]) -> list[float]:
        return [self.volume(given["gap"])] if "gap" in given else super().start(given)

    def filament(self, s: float, x: Values) -> tuple[float, float, float, float]:
        """Gap, current, ohmic drop and temperature of the filament branch."""
        length = x[0] / self.section
        gap = self.tox - length
        hop = self.j0 * exp(-gap / self.g0) * sinh(s / self.v0)
        i = math.pi * self.rt**2 * (hop + self.sigmaox * s / gap)
        rg = math.sqrt(self.rt * self.rb)
        half = 0.5 * length * math.sqrt(2 * self.h / (self.kth * rg))
        k = rg * self.rb / (self.rt * self.h) * 0.5 * (1 - 1 / math.cosh(half))
        density = i / (math.pi * rg**2)
        cold_rise = k * density**2 / self.sigma0
        # Heating caps the current; beyond the cap the drop only needs to be huge.
        rise = cold_rise / max(1 - self.alphat * cold_rise, 1e-9)
        drop = density * length * (1 + self.alphat * rise) / self.sigma0
        return gap, i, drop, self.tamb + rise

    def port(self, s: float, x: Values) -> tuple[float, float]:
        _, i, drop, _ = self.filament(s, x)
        v = s + drop
        i += v / self.rox + self.i1 * sinh(v / self.v1)
        return v + (self.rct + self.rcb) * i, i

    def rates(self, s: float, x: Values) -> list[float]:
        gap, _, _, temp = self.filament(s, x)
        barrier, arm = (self.ea, self.aa) if s > 0 else (self.er, self.ar0 + self.ar1 * gap)
        lowering, kt = arm * self.z * abs(s) / gap, KB * temp
        odds = exp((lowering - barrier) / kt) - exp(-barrier / kt)
        return [math.copysign(self.nu0 * odds / (1 + odds), s)]

    def observe(self, s: float, x: Values) -> dict[str, float]:
        gap, _, _, temp = self.filament(s, x)
        return {"vol": x[0], "gap": gap, "temp": temp}
