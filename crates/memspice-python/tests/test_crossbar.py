import math
import pickle
import signal
import threading

import numpy as np
import pytest

from memspice import Crossbar, InputError, Simulation, SimulationWarning

WIRES = {"row_resistance": 20.0, "column_resistance": 35.0, "driver_resistance": 10.0}


def nodal_currents(conductance, volts, row_resistance, column_resistance, driver_resistance):
    """Kirchhoff's equations of an array of resistors, solved densely."""

    def line(nodes, ohms):
        matrix = (2 * np.eye(nodes) - np.eye(nodes, k=1) - np.eye(nodes, k=-1)) / ohms
        matrix[-1, -1] -= 1 / ohms
        matrix[0, 0] += 1 / (ohms + driver_resistance) - 1 / ohms
        return matrix

    (rows, columns), cells = conductance.shape, np.diag(conductance.ravel())
    words = np.kron(np.eye(rows), line(columns, row_resistance))
    bits = np.kron(line(rows, column_resistance), np.eye(columns))
    drive = np.zeros((2, rows, columns, len(volts)))
    drive[0, :, 0] = volts.T / (row_resistance + driver_resistance)
    nodes = np.linalg.solve(np.block([[words + cells, -cells], [-cells, bits + cells]]), drive.reshape(-1, len(volts)))
    return nodes.reshape(drive.shape)[1, 0].T / (column_resistance + driver_resistance)


@pytest.fixture
def random():
    return np.random.default_rng(1)


def filled(random, rows, columns, **options):
    array = Crossbar.erased(rows, columns, **options)
    low, high = array.conductance_range
    array.conductance = low + (high - low) * random.uniform(0.05, 0.6, array.shape)
    return array


def test_reads_obey_kirchhoff_in_any_memory_layout(random):
    conductance, volts = random.uniform(1e-5, 1e-3, (5, 7)).T, random.uniform(-0.2, 0.2, (7, 6)).T[::2]
    array, wanted = Crossbar(conductance, **WIRES), nodal_currents(conductance, volts, **WIRES)
    assert array.read(volts) == pytest.approx(wanted, abs=1e-3 * abs(wanted).max())
    assert array.read(volts[0].tolist()) == pytest.approx(wanted[0], abs=1e-3 * abs(wanted).max())
    assert array.read(volts[:0]).shape == (0, 5) and np.array_equal(array.conductance, conductance)
    assert np.array_equal(pickle.loads(pickle.dumps(array)).read(volts), array.read(volts))


@pytest.mark.parametrize("access", ["1r", "1s1r", "1t1r"])
def test_a_read_is_that_of_its_own_netlist(random, access):
    array = filled(random, 4, 3, cell="asu", preset="multibit", access=access, **WIRES)
    volts = random.uniform(0.5, 1, 4) * array.read_voltage
    measures = Simulation.from_text(array.netlist(volts)).run().measures
    assert array.read(volts) == pytest.approx([measures[f"i_out{column}"] for column in range(3)], rel=1e-3)


def test_a_cell_may_be_a_file(tmp_path):
    (tmp_path / "mine.lib").write_text(".subckt mine a b r=10k\nR1 a b {r}\n.ends\n")
    conductance, volts = np.array([[2e-5, 9e-5], [5e-5, 3e-5]]), np.array([[0.1, 0.2]])
    for cell in [tmp_path / "mine.lib", str(tmp_path / "mine.lib")]:
        array = Crossbar(conductance, cell=cell, state="r", lrs=1e4, hrs=1e5, read_voltage=0.2, **WIRES)
        assert array.read(volts) == pytest.approx(nodal_currents(conductance, volts, **WIRES), rel=1e-3)


def test_the_gradient_is_that_of_kirchhoffs_equations(random):
    conductance, volts = random.uniform(1e-4, 1e-3, (4, 3)), random.uniform(0, 0.2, (2, 4))
    weights = random.normal(size=(2, 3))
    by_volts, by_conductance = Crossbar(conductance, **WIRES).gradient(volts, weights)
    for gradient, cells, inputs in [(by_conductance, 1e-8, 0), (by_volts, 0, 1e-5)]:
        for index in np.ndindex(gradient.shape):
            moved = [conductance.copy(), volts.copy()]
            moved[cells == 0][index] += cells + inputs
            change = nodal_currents(*moved, **WIRES) - nodal_currents(conductance, volts, **WIRES)
            assert gradient[index] == pytest.approx(np.sum(weights * change) / (cells + inputs), rel=2e-3)


def test_compensation_gives_the_wanted_product(random):
    target, volts = random.uniform(2e-5, 1e-4, (12, 9)), random.uniform(0, 0.2, (5, 12))
    array = Crossbar(target, **WIRES)
    array.conductance = found = array.compensate()
    assert found.error_before > 0.05 and found.error_after < 1e-3
    assert nodal_currents(array.conductance, volts, **WIRES) == pytest.approx(volts @ target, rel=1e-3)


def test_programming_reaches_the_targets_and_reports(random):
    options = {"cell": "stanford", "preset": "a", "access": "1t1r"}
    target, array = filled(random, 3, 4, **options).conductance, Crossbar.erased(3, 4, **options)
    report = array.program(target, tolerance=0.02)
    low, high = array.conductance_range
    assert report.missed == [] and abs(array.conductance - target).max() <= 0.02 * (high - low)
    assert report.pulses.shape == (3, 4) and report.pulses.min() >= 1 and report.energy > 0


def test_a_disturbing_read_warns(random):
    with pytest.warns(SimulationWarning, match="disturb"):
        filled(random, 2, 2, cell="asu", read_voltage=0.2).read([2.0, 2.0])


def test_ctrl_c_leaves_the_array_as_it_was(random):
    array = filled(random, 128, 128, cell="stanford", preset="a", access="1t1r")
    before = array.conductance
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
        array.program(before.T)
    assert np.array_equal(array.conductance, before)


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda array: Crossbar([1e-5, 1e-5]), r"`conductance` has the shape \(2,\)"),
        (lambda array: Crossbar([[1e-5, math.nan]]), r"`conductance\[0, 1\]` is nan"),
        (lambda array: Crossbar([[1e-5], [-1e-5]]), r"conductance\[1, 0\]"),
        (lambda array: Crossbar([[1e-5, 1.0]], cell="asu"), r"conductance\[0, 1\].*cannot hold"),
        (lambda array: Crossbar(np.ones((0, 3))), "shape"),
        (lambda array: Crossbar([[1j]]), "complex"),
        (lambda array: Crossbar([[1e-5]], cell="assu"), "asu"),
        (lambda array: Crossbar([[1e-5]], row_resistance=-1), "`row_resistance` cannot be -1"),
        (lambda array: Crossbar([[1e-5]], preset="a"), "without `cell`"),
        (lambda array: array.read(np.ones((4, 3))), r"(?s)`volts` has the shape \(4, 3\).*\(vectors, 2\)"),
        (lambda array: array.read([[0, 0], [0, math.inf]]), r"`volts\[1, 1\]` is inf"),
        (lambda array: array.gradient(np.ones((4, 2)), np.ones((4, 2))), "`weights` has the shape"),
        (lambda array: array.program(array.conductance), "cell"),
    ],
)
def test_wrong_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call(Crossbar(np.full((2, 3), 1e-5)))
