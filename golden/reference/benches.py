"""Small circuits around one device, each reduced to a scalar equation."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

from reference.numerics import clip, root
from reference.waves import Wave

Port = Callable[[float], tuple[float, float]]


class Bench(ABC):
    """What surrounds the device `N1`. The drive keeps its sign between breaks."""

    across = "v(top)"  # the device's voltage

    @abstractmethod
    def solve(self, t: float, port: Port) -> float:
        """The device's inner voltage at time `t`."""

    @abstractmethod
    def drive(self, t: float) -> float:
        """The voltage or current that is applied."""

    @abstractmethod
    def breaks(self, stop: float) -> list[float]: ...

    @abstractmethod
    def netlist(self, instance: str) -> list[str]: ...

    def nodes(self, t: float, v: float) -> dict[str, float]:
        return {"v(top)": v}


def balance(excess: Callable[[float], float], reach: float) -> float:
    """The root of a monotonic `excess` between zero and `reach`."""
    if abs(reach) < 1e-14 or excess(0.0) * excess(reach) >= 0:
        return reach
    return root(excess, 0.0, reach)


@dataclass(frozen=True)
class VoltageBench(Bench):
    """A voltage source with an optional series resistor and ideal compliance."""

    wave: Wave
    series: float = 0.0
    compliance: tuple[float, float] | None = None

    def solve(self, t: float, port: Port) -> float:
        source = self.wave(t)

        def excess(s: float) -> float:
            v, i = port(s)
            return v + self.series * i - source

        s = balance(excess, source)
        if self.compliance:
            i = port(s)[1]
            limit = clip(i, -self.compliance[1], self.compliance[0])
            if limit != i:
                s = balance(lambda s: port(s)[1] - limit, s)
        return s

    def drive(self, t: float) -> float:
        return self.wave(t)

    def breaks(self, stop: float) -> list[float]:
        return self.wave.breaks(stop)

    def netlist(self, instance: str) -> list[str]:
        limit = " icomp={:g} icompn={:g}".format(*self.compliance) if self.compliance else ""
        lines = [f"V1 {'in' if self.series else 'top'} 0 {self.wave}{limit}"]
        if self.series:
            lines.append(f"R1 in top {self.series:g}")
        return [*lines, f"N1 top 0 {instance}"]


@dataclass(frozen=True)
class CurrentBench(Bench):
    wave: Wave

    def solve(self, t: float, port: Port) -> float:
        i = self.wave(t)
        if i == 0:
            return 0.0
        reach = math.copysign(1.0, i)
        while abs(port(reach)[1]) < abs(i):
            reach *= 2
        return root(lambda s: port(s)[1] - i, 0.0, reach)

    def drive(self, t: float) -> float:
        return self.wave(t)

    def breaks(self, stop: float) -> list[float]:
        return self.wave.breaks(stop)

    def netlist(self, instance: str) -> list[str]:
        return [f"I1 0 top {self.wave}", f"N1 top 0 {instance}"]


@dataclass(frozen=True)
class TransistorBench(Bench):
    """1T1R with a level-1 NMOS. SET drives `top`, RESET drives `sl`, never both."""

    top: Wave
    sl: Wave
    gate: Wave
    vto: float = 0.5
    kp: float = 200e-6
    ratio: float = 2.0
    lam: float = 0.02
    across = "v(top,d)"

    def channel(self, vg: float, vd: float, vs: float) -> float:
        if vd < vs:
            return -self.channel(vg, vs, vd)
        overdrive = max(vg - vs - self.vto, 0.0)
        v = min(vd - vs, overdrive)
        return self.kp * self.ratio * (overdrive - v / 2) * v * (1 + self.lam * (vd - vs))

    def solve(self, t: float, port: Port) -> float:
        top, sl, gate = self.top(t), self.sl(t), self.gate(t)

        def excess(s: float) -> float:
            v, i = port(s)
            return i - self.channel(gate, top - v, sl)

        return balance(excess, top - sl) if excess(0.0) else 0.0

    def drive(self, t: float) -> float:
        return self.top(t) - self.sl(t)

    def breaks(self, stop: float) -> list[float]:
        return [t for wave in (self.top, self.sl, self.gate) for t in wave.breaks(stop)]

    def nodes(self, t: float, v: float) -> dict[str, float]:
        return {"v(d)": self.top(t) - v}

    def netlist(self, instance: str) -> list[str]:
        return [
            f"V1 top 0 {self.top}",
            f"V2 sl 0 {self.sl}",
            f"V3 g 0 {self.gate}",
            f"N1 top d {instance}",
            f"M1 d g sl 0 sel w={self.ratio:g}u l=1u",
            f".model sel nmos level=1 vto={self.vto:g} kp={self.kp:g} lambda={self.lam:g}",
        ]
