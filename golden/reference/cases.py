"""The model cases. Each writes its netlist and its waveform from the same description."""

from dataclasses import dataclass

import numpy as np

from reference.benches import Bench, CurrentBench, TransistorBench, VoltageBench
from reference.cards import BERIKAA, assignments, build
from reference.integration import Circuit
from reference.numerics import Array
from reference.waves import Pwl, Sine, pulses, triangles


@dataclass(frozen=True)
class Case:
    name: str
    title: str
    card: str
    start: str
    bench: Bench
    step: float
    stop: float
    prints: str

    def times(self) -> Array:
        return np.arange(round(self.stop / self.step) + 1, dtype=np.float64) * self.step

    def run(self) -> dict[str, Array]:
        circuit = Circuit(build(self.card), self.bench)
        point, rows = circuit.start(assignments(self.start)), []
        for t in self.times():
            point = circuit.follow(point, t)
            rows.append(circuit.observe(point))
        return {name: np.array([row[name] for row in rows]) for name in ["time", *self.prints.split()]}

    def netlist(self) -> str:
        kind, *items = self.card.split()
        rows = [" ".join(items[k : k + 6]) for k in range(0, len(items), 6)]
        lines = [
            f"* {self.title}",
            "* Source: the reference integrator",
            f".model cell {kind} " + "\n+ ".join(rows),
            *self.bench.netlist(f"cell {self.start}"),
            f".tran {self.step:g} {self.stop:g}",
            f".print tran {self.prints}",
            ".end",
        ]
        return "\n".join(lines) + "\n"


RELEASE = (
    "stanford i0=1e-3 g0=0.25e-9 v0=0.25 vel0=10 ea=0.6 a0=0.25e-9 tox=12e-9 gamma0=16"
    " beta=0.8 alpha=3 rth=2.1e3 tamb=298 gmin=0.2e-9 gmax=1.7e-9 fmin=1.4e9"
)
IMEC = "i0=6.14e-5 g0=2.7505e-10 v0=0.43 a0=0.25e-9 tox=5e-9 gamma0=16.5 beta=1.25 alpha=3 rth=7.227e5 tamb=298 fmin=0"
ASU = f"asu {IMEC} vel0=150 ea=1.501 ear=1.5 tauth=2.3e-10"
ZC = f"zc {IMEC} vel0=300 ea=1.5 {BERIKAA}"
SIMMONS = (
    "simmons foff=3.5e-6 fon=40e-6 ioff=115e-6 ion=8.9e-6 aoff=1.2e-9 aon=1.8e-9"
    " b=500e-6 wc=107e-12 rs=215 area=1e-14 wmin=1e-9 wmax=2e-9"
)
GRANADA = (
    "granada tox=10e-9 rt=4e-9 rb=6e-9 gmin=0.2e-9 gmax=2e-9 nu0=1.5625e-16 ea=0.7 er=1.94 z=1"
    " aa=0.75e-9 ar0=0.75e-9 ar1=1.5 j0=1e13 g0=0.4e-9 v0=0.4 i1=1e-9 v1=0.4 sigma0=2e5"
    " alphat=1e-3 sigmaox=1 rox=2e9 rct=20 rcb=20 kth=10 h=1e9 tamb=300"
)
FLUX = "fluxcharge q0=14.3 phi0=1741 n=0.333333333 eps=1e-9"
UNIPOLAR = "unipolar roff=4400 ron0=47.2 ronk=538 vset=1.75 kreset=1.38 beta=1e6"

GAP = "i(n1) @n1[gap]"
WRITES = [v for reset in (1.453, 1.713, 1.95, 1.95, 1.713, 1.453) for v in (-reset, 2.1)]
SIX_LEVELS = VoltageBench(pulses(WRITES, 20e-9, 10e-9, 1e-9, 2.5e-9))
ONE_CYCLE = VoltageBench(pulses([-1.95, 2.1, -1.713], 20e-9, 10e-9, 1e-9, 2.5e-9))
NO_LIMIT = 1.0

# fmt: off
CASES = [
    Case("stanford_reset_fmin", "Stanford: slow RESET that rides the minimum-field limit",
         RELEASE, "gap=0.2e-9", VoltageBench(triangles([-1.3], 500)),
         2e-5, 5.2e-3, f"v(top) {GAP}"),
    Case("stanford_pulses_series", "Stanford: RESET and SET pulses through a resistor",
         RELEASE, "gap=0.6e-9",
         VoltageBench(pulses([-1.7, 1.7], 200e-9, 150e-9, 10e-9, 11e-9), series=20),
         2e-9, 400e-9, f"v(top) {GAP} @n1[temp]"),
    Case("stanford_windup", "Stanford: wind-up below gmin delays the next RESET",
         f"{RELEASE} windup=1", "gap=0.5e-9",
         VoltageBench(pulses([1.25, -1.25, -1.25], 100e-9, 80e-9, 2e-9, 5.5e-9)),
         1e-9, 300e-9, f"{GAP} @n1[gapraw]"),
    Case("stanford_a_compliance", "Jiang Fig. 6, stack a: SET at 100 uA, RESET to -2.5 V",
         "stanford preset=a", "gap=1.21e-9",
         VoltageBench(triangles([2, -2.5], 1e5), compliance=(100e-6, NO_LIMIT)),
         2.5e-7, 9e-5, f"v(top) {GAP}"),
    Case("stanford_a_multilevel", "Jiang stack a: multi-level RESET to -1.5, -2 and -2.5 V",
         "stanford preset=a", "gap=0.16e-9", VoltageBench(triangles([-1.5, -2, -2.5], 1e5)),
         4e-7, 1.2e-4, f"v(top) {GAP} @n1[temp]"),
    Case("stanford_d_1t1r", "Jiang Fig. 9, stack d: RESET then SET in a 1T1R cell",
         "stanford preset=d", "gap=1.03e-9",
         TransistorBench(Pwl(0, 0, 0.03, 0, 0.045, 1.5, 0.06, 0), triangles([1.5], 100),
                         Pwl(0, 3, 0.03, 3, 0.031, 0.72)),
         2e-4, 0.06, f"v(d) {GAP}"),
    Case("asu_sine_compliance", "ASU: 2 V, 5 Hz sine with a 10 uA SET compliance",
         f"{ASU} gmin=0.1e-9 gmax=1.7e-9", "gap=1.7e-9",
         VoltageBench(Sine(2, 5), compliance=(10e-6, NO_LIMIT)),
         1e-3, 0.3, f"v(top) {GAP}"),
    Case("asu_1t1r_pulses", "ASU: SET and RESET pulses in a 1T1R cell",
         f"{ASU} gmin=0.1e-9 gmax=1.7e-9", "gap=1.5e-9",
         TransistorBench(pulses([2.4], 80e-9, 50e-9, 5e-9, 5.25e-9),
                         pulses([0, 2.0], 80e-9, 50e-9, 5e-9, 5.25e-9),
                         Pwl(0, 1.4, 70e-9, 1.4, 75e-9, 4)),
         5e-10, 160e-9, f"v(d) {GAP} @n1[temp]"),
    Case("asu_multibit", "ASU: six writes, each followed by an erase",
         f"{ASU} {BERIKAA}", "gap=0.694e-9", SIX_LEVELS, 1e-9, 240e-9, GAP),
    Case("zc_multibit", "ZC, Butterworth window: six writes, each followed by an erase",
         f"{ZC} window=butterworth wn=750 wm=250", "gap=0.694e-9", SIX_LEVELS, 1e-9, 240e-9, GAP),
    Case("zc_exp", "ZC, exponential window: write, erase, write",
         f"{ZC} window=exp wn=20 wm=50", "gap=0.694e-9", ONE_CYCLE, 1e-9, 60e-9, GAP),
    Case("zc_tanh", "ZC, tanh window: write, erase, write",
         f"{ZC} window=tanh wn=4 wm=1", "gap=0.694e-9",
         VoltageBench(pulses([-1.95, 2.1, -1.9], 20e-9, 10e-9, 1e-9, 2.5e-9), series=1000),
         1e-9, 60e-9, GAP),
    Case("zc_sigmoid", "ZC, sigmoid window: write, erase, write",
         f"{ZC} window=sigmoid wn=20 wm=50 wa=20 wb=20", "gap=0.694e-9",
         ONE_CYCLE, 1e-9, 60e-9, GAP),
    Case("vteam_pthfti_sine", "VTEAM, Pt-Hf-Ti: sine through a resistor, linear I-V",
         "vteam preset=pthfti", "w=2e-9", VoltageBench(Sine(1.0, 1), series=100),
         5e-3, 1.5, "v(top) i(n1) @n1[w]"),
    Case("vteam_ferro_biolek", "VTEAM, ferroelectric: pulse trains with the Biolek window",
         "vteam preset=ferro window=biolek p=2", "w=0",
         VoltageBench(pulses([3] * 5 + [-6.3] * 5, 20e-6, 14e-6, 1e-6, 1.25e-6)),
         1e-6, 200e-6, "i(n1) @n1[w]"),
    Case("vteam_magic_team", "VTEAM: exponential I-V with the TEAM window",
         "vteam preset=magic iv=exp window=team aon=0.5e-9 aoff=2.5e-9 wc=107e-12", "w=0.5e-9",
         VoltageBench(pulses([0.9, -2.0], 8e-9, 5e-9, 1e-9, 0.525e-9)),
         5e-11, 16e-9, "i(n1) @n1[w]"),
    Case("vteam_nanowire_joglekar", "VTEAM, nanowire: triangles with the Joglekar window",
         "vteam preset=nanowire window=joglekar p=1", "w=2e-9",
         VoltageBench(triangles([0.2, -0.21], 100)), 2.5e-5, 8.2e-3, "i(n1) @n1[w]"),
    Case("vteam_prodromakis", "VTEAM: a shifted state range with the Prodromakis window",
         "vteam ron=1e3 roff=20e3 von=-0.4 voff=0.6 kon=-3e-6 koff=1.2e-5 alphaon=2 alphaoff=3"
         " won=1e-9 woff=4e-9 iv=exp window=prodromakis p=5 j=0.8", "w=1.5e-9",
         VoltageBench(Sine(1.3, 1e3)), 1e-5, 2e-3, "i(n1) @n1[w]"),
    Case("simmons_triangle", "Simmons: OFF and ON sweeps through 2.4 kohm",
         SIMMONS, "w=1.2e-9",
         VoltageBench(Pwl(0, 0, 1.5, 6, 3, 0, 4.5, -3, 6, 0), series=2400),
         0.02, 6, "v(top) i(n1) @n1[w]"),
    Case("simmons_current", "Simmons: OFF and ON sweeps under current drive",
         SIMMONS, "w=1.2e-9", CurrentBench(triangles([2e-3, -0.6e-3], 1)),
         2e-5, 5.2e-3, "v(top) i(n1) @n1[w]"),
    Case("granada_compliance", "Granada: SET at 300 uA, RESET to -1.2 V",
         GRANADA, "gap=2e-9",
         VoltageBench(triangles([1.2, -1.2], 1), compliance=(300e-6, NO_LIMIT)),
         0.015, 4.8, f"v(top) {GAP} @n1[temp]"),
    Case("granada_pulses", "Granada: a SET pulse and three RESET pulses through a resistor",
         GRANADA, "gap=2e-9",
         VoltageBench(pulses([1.5, -0.8, -0.8, -0.87], 10e-6, 7e-6, 1e-6, 0.55e-6), series=500),
         2e-7, 40e-6, f"v(top) {GAP} @n1[vol] @n1[temp]"),
    Case("fluxcharge_current", "Flux-charge: growing current triangles from zero flux",
         FLUX, "phi=0", CurrentBench(triangles([2e-3, 4e-3, 6e-3, 8e-3], 1e-5)),
         12.5, 4000, "v(top) i(n1) @n1[phi]"),
    Case("fluxcharge_sine", "Flux-charge: the flux changes sign twice a period",
         FLUX, "phi=-100", VoltageBench(Sine(1, 1e-3)), 8, 2000, "i(n1) @n1[phi]"),
    Case("unipolar_pulses", "Akou Fig. 3a: 3 V and 1 V pulses of 0.5 us toggle the cell",
         f"{UNIPOLAR} tau1=100e-9", "u=-1",
         VoltageBench(pulses([3, 1, 3, 1], 2.5e-6, 0.5e-6, 10e-9, 0.51e-6)),
         5e-8, 10e-6, "v(top) i(n1) @n1[u]"),
    Case("unipolar_compliance", "Akou Fig. 3c: SET at 10 mA, then RESET at 13.8 mA",
         f"{UNIPOLAR} tau1=1e-3", "u=-1",
         VoltageBench(triangles([2.2, -1.1], 1), compliance=(10e-3, 20e-3)),
         0.022, 6.6, "v(top) i(n1) @n1[u] @n1[imem]"),
    Case("drift_joglekar", "Linear ion drift: a sine that brings the state within 0.002 of its end",
         "drift", "x=0.3145", VoltageBench(Sine(1.3, 1)), 0.01, 2, "i(n1) @n1[x]"),
    Case("drift_biolek", "Linear ion drift: Biolek's window lets the state leave its ends",
         "drift preset=biolek", "x=0.076", VoltageBench(Sine(1, 2)), 0.005, 1, "i(n1) @n1[x]"),
    Case("yakopcic_sine", "Yakopcic: the usual example",
         "yakopcic", "x=0.11", VoltageBench(Sine(0.45, 100)), 1e-4, 0.02, "i(n1) @n1[x]"),
    Case("yakopcic_hp", "Yakopcic: the TiO2 device behind a resistor",
         "yakopcic preset=hp", "x=0.02", VoltageBench(triangles([1.8, -1.5], 10), series=500),
         0.005, 0.66, "v(top) i(n1) @n1[x]"),
    Case("memdiode_sine", "Memdiode: a sine from the reset state",
         "memdiode", "lambda=0", VoltageBench(Sine(2.2, 1), series=20), 0.005, 1, "v(top) i(n1) @n1[lambda]"),
    Case("memdiode_snapback", "Memdiode: snapback during SET, and a gradual RESET",
         "memdiode preset=snapback", "lambda=0", VoltageBench(triangles([1.6, -1.6], 1), series=100),
         0.032, 6.4, "v(top) i(n1) @n1[lambda]"),
    Case("memdiode_early", "Memdiode: the earlier form, with both rates at any voltage",
         "memdiode preset=early", "lambda=0", VoltageBench(Sine(1.6, 1)), 0.005, 1, "i(n1) @n1[lambda]"),
    Case("knowm_diodes", "Knowm: the switches with their diodes, behind a resistor",
         "knowm preset=diodes", "x=0", VoltageBench(Sine(0.35, 100), series=100), 1e-4, 0.02, "v(top) i(n1) @n1[x]"),
    Case("jart_pulses", "JART: a SET pulse of 0.8 V and a RESET pulse",
         "jart", "n=8e23", VoltageBench(pulses([-0.8, 1.5], 30e-6, 25e-6, 1e-6, 0.6e-6)),
         5e-7, 60e-6, "i(n1) @n1[n] @n1[temp]"),
    Case("southampton_pulses", "Southampton, device 2: pulses of both signs",
         "southampton", "r=16250", VoltageBench(pulses([-0.8, -0.9, 0.7, 0.8], 2e-3, 1e-3, 1e-4, 1.1e-4)),
         4e-5, 8e-3, "i(n1) @n1[r]"),
    Case("southampton_device1", "Southampton, device 1: a sine",
         "southampton preset=device1", "r=5000", VoltageBench(Sine(1.9, 50)), 2e-4, 0.04, "i(n1) @n1[r]"),
    Case("selector_pulses", "NbO2 selector: on and off again behind a resistor, and on at the other sign",
         "selector", "u=1e-6", VoltageBench(Pwl(0, 0, 20e-9, 2.5, 40e-9, 0, 42e-9, -2, 60e-9, -2), series=3000),
         2e-10, 50e-9, "v(top) i(n1) @n1[u]"),
]
# fmt: on

# fmt: off
NOISE_CASES = [
    Case("stanford_noise", "Stanford: gap spread during a RESET at -1.3 V",
         f"{RELEASE} noise=1 dg0=0.02 tcrit=450 tsmth=500 tref=1e-9 tnoise=1e-9", "gap=0.5e-9",
         VoltageBench(Pwl(0, -1.3)), 10e-9, 100e-9, "@n1[gap]"),
    Case("granada_noise", "Granada: gap spread during a RESET at -0.75 V",
         f"{GRANADA} noise=1 sigmav=4e-27 tc=330 ts=10 tnoise=1e-6", "gap=0.65e-9",
         VoltageBench(Pwl(0, -0.75)), 2.1e-6, 18.9e-6, "@n1[gap]"),
]
# fmt: on
