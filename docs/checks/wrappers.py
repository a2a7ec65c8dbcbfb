#!/usr/bin/env python3
"""Check that memspice stands in for ngspice: spicelib and PySpice run it, and they and others read its rawfiles.

docs/checks/wrappers.py [PROGRAM]        needs `pip install spicelib ltspice PySpice` and Debian's `ngspice`

xschem 3 is tried too, if it is on the path.
"""

from __future__ import annotations

import math
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import ltspice  # type: ignore[import-untyped]
import numpy
from PySpice.Spice.Netlist import Circuit  # type: ignore[import-untyped]
from spicelib import RawRead, SimRunner, SpiceEditor  # type: ignore[import-untyped]
from spicelib.simulators.ngspice_simulator import NGspiceSimulator  # type: ignore[import-untyped]

DECK = """* An RC step beside an RRAM cell
V1 in 0 PULSE(0 1 0 1p 1p 1 2)
R1 in out 1k
C1 out 0 1n
.model cell stanford
N1 in 0 cell gap=1n
.tran 10n 2u
.measure tran half when v(out)=0.5
.end
"""

NESTED = """* A divider in subcircuits, as xschem writes them
V1 in 0 PULSE(0 1 0 1n 1n 1 2)
x1 in outer
.subckt outer a
vmeas a b 0
R0 b c 1k
x2 c inner
.ends
.subckt inner a
L1 a b 1m
R1 b 0 1k
D1 b 0 slow
M1 a a 0 0 n w=1u l=1u
.ends
.model slow d
.model n nmos vto=0.1 kp=1m
.options savecurrents
.tran 10n 5u
.control
save all
run
write nested.raw
.endc
.end
"""
GRAPHED = ["v(x1.c)", "i(v.x1.vmeas)", "i(@r.x1.r0[i])", "i(l.x1.x2.l1)", "i(@d.x1.x2.d1[id])", "i(@m.x1.x2.m1[id])"]


def expect(what: str, got: float, wanted: float) -> None:
    if not math.isclose(got, wanted, rel_tol=0.01):
        sys.exit(f"{what} is {got:g}, not {wanted:g}")


def figure(name: str, text: str) -> float:
    found = re.search(rf"^{re.escape(name)}\s*=\s*(\S+)", text, re.MULTILINE)
    if not found:
        sys.exit(f"no {name} in:\n{text}")
    return float(found[1])


def through_spicelib(program: Path, deck: Path) -> None:
    """The wrapper edits the deck, starts the program, and reads the rawfile without being told its dialect."""
    runner = SimRunner(simulator=NGspiceSimulator.create_from(program), output_folder=deck.parent / "runs")
    netlist = SpiceEditor(deck)
    netlist.set_component_value("R1", "2k")
    raw, log = runner.run_now(netlist)
    if raw is None or log is None or runner.okSim != 1:
        sys.exit("spicelib counts the run as failed")
    waves = RawRead(raw)
    expect("the last time", waves.get_trace("time").get_wave()[-1], 2e-6)
    expect("the last v(out)", waves.get_trace("v(out)").get_wave()[-1], 1 - math.exp(-1))
    expect("the first gap", waves.get_trace("@n1[gap]").get_wave()[0], 1e-9)
    expect("the measure in the log", figure("half", Path(log).read_text()), 2e-6 * math.log(2))


def through_ngspice(program: Path, deck: Path, filetype: str) -> None:
    folder = deck.parent
    command = [str(program), "-b", "-D", f"filetype={filetype}", "-r", "out.raw", "-o", "out.log", deck.name]
    subprocess.run(command, cwd=folder, check=True, timeout=60)
    script = (
        "* load\n.control\nload out.raw\nmeas tran top max v(out)\nmeas tran half when v(out)=0.5\nquit\n.endc\n.end\n"
    )
    (folder / "load.cir").write_text(script)
    done = subprocess.run(
        ["ngspice", "-b", "load.cir"], cwd=folder, check=False, timeout=60, capture_output=True, text=True
    )
    said = done.stdout + done.stderr
    expect(f"the peak that ngspice finds in the {filetype} file", figure("top", said), 1 - math.exp(-2))
    expect(f"the crossing that ngspice finds in the {filetype} file", figure("half", said), 1e-6 * math.log(2))


def through_readers(program: Path, deck: Path, filetype: str) -> None:
    raw = deck.with_suffix(f".{filetype}.raw")
    command = [str(program), "-b", "-D", f"filetype={filetype}", "-r", raw.name, "-o", "out.log", deck.name]
    subprocess.run(command, cwd=deck.parent, check=True, timeout=60)
    wanted = 1 - math.exp(-2)
    expect(f"spicelib's last v(out) in the {filetype} file", RawRead(raw).get_trace("v(out)").get_wave()[-1], wanted)
    expect(f"ltspice's last v(out) in the {filetype} file", ltspice.Ltspice(raw).parse().get_data("V(out)")[-1], wanted)


def through_pyspice(program: Path) -> None:
    # PySpice 1.5 reads bytes with a function that NumPy 2.3 has restricted to text.
    setattr(numpy, "fromstring", numpy.frombuffer)  # noqa: B010
    circuit = Circuit("An RC step beside an RRAM cell")
    circuit.PulseVoltageSource("in", "a", circuit.gnd, 0, 1, pulse_width=1, period=2, rise_time=1e-12, fall_time=1e-12)
    circuit.I("bias", circuit.gnd, "out", 0)
    circuit.R(1, "a", "out", 1e3)
    circuit.C(1, "out", circuit.gnd, 1e-9)
    circuit.raw_spice = ".model cell stanford\nN1 a 0 cell gap=1n\n"
    simulator = circuit.simulator(simulator="ngspice-subprocess", spice_command=str(program))
    waves = simulator.transient(step_time=1e-8, end_time=2e-6)
    expect("PySpice's last time", float(waves.time[-1]), 2e-6)
    expect("PySpice's last v(out)", float(waves["out"][-1]), 1 - math.exp(-2))
    expect("PySpice's first gap", float(waves["@n1[gap]"][0]), 1e-9)
    expect("PySpice's voltage sweep", float(simulator.dc(Vin=slice(0, 0.2, 0.1))["out"][-1]), 0.2)
    expect("PySpice's current sweep", float(simulator.dc(Ibias=slice(0, 2e-3, 1e-3))["out"][-1]), 2)
    circuit["Ibias"].dc_value = 1e-3
    expect("PySpice's operating point", float(simulator.operating_point().branches["Vin"][0]), 1e-3)
    circuit.raw_spice += "R2 out\n"
    try:
        simulator.operating_point()
    except NameError as error:
        if "R2 out" not in str(error):
            raise
    else:
        sys.exit("PySpice does not notice a faulty deck")


def last_values_in_xschem(folder: Path) -> list[float]:
    """As its graphs look them up."""
    script = "xschem raw read nested.raw tran\nset last [expr {[xschem raw points] - 1}]\n"
    script += "".join(f'puts "value{k} = [xschem raw value {{{name}}} $last]"\n' for k, name in enumerate(GRAPHED))
    (folder / "values.tcl").write_text(script)
    command = ["xschem", "--no_x", "--quit", "--pipe", "--script", "values.tcl"]
    done = subprocess.run(command, cwd=folder, check=False, timeout=60, input="", capture_output=True, text=True)
    return [figure(f"value{k}", done.stdout + done.stderr) for k in range(len(GRAPHED))]


def beside_ngspice(program: Path, folder: Path) -> bool:
    """One deck gives the same names and values in both programs' rawfiles. Returns whether xschem has read them."""
    has_xschem = shutil.which("xschem") and "V2." not in subprocess.getoutput("xschem --version")
    (folder / "nested.cir").write_text(NESTED)
    found = []
    for simulator in ("ngspice", str(program)):
        (folder / "nested.raw").unlink(missing_ok=True)
        subprocess.run([simulator, "-b", "nested.cir"], cwd=folder, check=False, timeout=60, capture_output=True)
        waves = RawRead(folder / "nested.raw", dialect="ngspice")
        values = [waves.get_trace(name).get_wave()[-1] for name in GRAPHED]
        found.append(values + (last_values_in_xschem(folder) if has_xschem else []))
    for name, wanted, got in zip(GRAPHED * 2, *found, strict=False):
        expect(name, got, wanted)
    return bool(has_xschem)


def main() -> None:
    default = Path(__file__).resolve().parents[2] / "target/release/memspice"
    program = Path(sys.argv[1]).resolve() if len(sys.argv) > 1 else default
    with tempfile.TemporaryDirectory() as folder:
        deck = Path(folder) / "deck.cir"
        deck.write_text(DECK)
        through_spicelib(program, deck)
        for filetype in ("binary", "ascii"):
            through_ngspice(program, deck, filetype)
            through_readers(program, deck, filetype)
        through_pyspice(program)
        has_xschem = beside_ngspice(program, Path(folder))
    print("spicelib and PySpice run memspice; ngspice, spicelib and ltspice read its binary and its text rawfile")
    print("its names and values are ngspice's" + (", in xschem too" if has_xschem else "; xschem 3 was not found"))


if __name__ == "__main__":
    main()
