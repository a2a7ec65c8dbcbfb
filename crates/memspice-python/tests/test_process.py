"""The module as a guest in someone's interpreter: signals, threads, memory and the command."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import memspice

# Some 10^8 steps, of which no row is kept.
ENDLESS = "*\nV1 a 0 sin(0 1 1meg)\nR1 a b 1k\nC1 b 0 1n\n.tran 1u 9 8.9999\n.measure tran top max v(b)\n"


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("work", ["run", "ensemble", "advance"])
def test_ctrl_c_stops_the_work(work, threads):
    simulation = memspice.Simulation.from_text(ENDLESS.replace("R1", "B0 t 0 v=time\nR0 t 0 1\nR1"))
    with pytest.warns(memspice.SimulationWarning):
        live = simulation.start(threads=threads)
    calls = {
        "run": lambda: simulation.run(threads=threads),
        "ensemble": lambda: simulation.ensemble(100, threads=threads),
        "advance": lambda: live.advance(1e3),
    }
    # The timer is a Python thread, so it only fires if the work has released the GIL.
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
        calls[work]()
    live.advance(0.25e-6)
    assert (live.time, live["v(a)"]) == pytest.approx((0.25e-6, 1))


def resident_bytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_repeated_work_leaks_nothing(rc):
    live = rc.start()

    def work(rounds):
        for k in rounds:
            rc.set(r=1e3 + k % 100).run()
            live.drive("v1", [(1e-9, k % 2)])
            live.advance(1e-7, until=f"v(out) > {2 + k}")
            live.restore(live.snapshot())
            with pytest.raises(memspice.InputError):
                live["v(none)"]

    work(range(1200))
    before = resident_bytes()
    work(range(1200, 6200))
    assert resident_bytes() - before < 100 * 5000


def halves(simulation):
    return list(simulation.ensemble(2, threads=2)["half"])


@pytest.mark.skipif(sys.platform != "linux", reason="it forks")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_can_use_threads(rc):
    here = halves(rc)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply(halves, [rc]) == here


def command(*words, **options):
    return subprocess.run([sys.executable, "-m", "memspice", *map(str, words)], capture_output=True, **options)


def test_the_command_gives_the_same_numbers(netlists, tmp_path):
    assert command("run", netlists / "1t1r.cir", "--measures", "m.csv", cwd=tmp_path).returncode == 0
    names, values = (line.split(",") for line in (tmp_path / "m.csv").read_text().splitlines())
    measures = memspice.Simulation.open(netlists / "1t1r.cir").run().measures
    assert dict(zip(names[1:], map(float, values[1:]))) == measures


def test_the_command_has_its_usual_output_and_status(netlists, tmp_path):
    assert command("--version").stdout.decode().split() == ["memspice", memspice.__version__]
    assert command("run", "absent.cir").returncode == command("--nonsense").returncode == 2
    assert b"r_set" in command("-b", netlists / "1t1r.cir", cwd=tmp_path).stdout
    assert command("array", "crossbar", "--rows=2", "--columns=2").stdout.rstrip().endswith(b".end")


def test_the_command_starts_without_numpy():
    code = "import sys, memspice.__main__; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_every_public_name_exists_and_is_documented():
    for name in memspice.__all__:
        public = getattr(memspice, name)
        members = vars(public).items() if isinstance(public, type) else []
        methods = [getattr(public, name) for name, _ in members if name[0] != "_"]
        assert all(member.__doc__ for member in [public, *filter(callable, methods)]), name
