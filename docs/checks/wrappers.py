#!/usr/bin/env python3
"""Check that memspice stands in for ngspice: spicelib runs it, and spicelib and ngspice read its rawfiles.

docs/checks/wrappers.py [PROGRAM]        needs `pip install spicelib` and Debian's `ngspice`
"""

from __future__ import annotations

import math
import re
import subprocess
import sys
import tempfile
from pathlib import Path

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


def main() -> None:
    default = Path(__file__).resolve().parents[2] / "target/release/memspice"
    program = Path(sys.argv[1]).resolve() if len(sys.argv) > 1 else default
    with tempfile.TemporaryDirectory() as folder:
        deck = Path(folder) / "deck.cir"
        deck.write_text(DECK)
        through_spicelib(program, deck)
        for filetype in ("binary", "ascii"):
            through_ngspice(program, deck, filetype)
    print("spicelib runs memspice and reads its rawfile; ngspice loads the binary and the text form")


if __name__ == "__main__":
    main()
