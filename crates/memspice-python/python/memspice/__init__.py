"""A SPICE-like transient simulator for RRAM. Arrays are numpy's, and all values are in SI units.

    simulation = memspice.Simulation.open("cell.cir")
    results = simulation.set(vset=2.0).run()
    results["time"], results["v(out)"], results.measures["energy"]

`Simulation` runs a deck once, as an ensemble, or under a script's control. `extract` and `fit` work on measured
sweeps, and `arrays` writes netlists of whole arrays. `Crossbar` reads, differentiates and programs an array with
its wires, and `Layer` maps signed weights on to such arrays.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from . import _native
from ._native import Snapshot
from .errors import Error, InputError, SimulationWarning, SolverError, UnknownNameError

__version__: str = _native.VERSION
__all__ = [
    "Compensation",
    "Crossbar",
    "Cycles",
    "Error",
    "Figure",
    "Fit",
    "InputError",
    "Layer",
    "Programming",
    "Results",
    "Runs",
    "Simulation",
    "SimulationWarning",
    "Snapshot",
    "SolverError",
    "States",
    "Table",
    "Transient",
    "UnknownNameError",
    "arrays",
    "extract",
    "fit",
]

if TYPE_CHECKING:
    from . import arrays
    from .crossbar import Compensation, Crossbar, Programming
    from .figure import Figure
    from .layer import Layer
    from .measured import Cycles, Fit, extract, fit
    from .results import Results, Runs, States
    from .simulation import Simulation
    from .table import Table
    from .transient import Transient
else:
    # The `memspice` command passes through this file, and would take several times as long to start with numpy.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'memspice' has no attribute {name!r}")
        for module in (
            "arrays",
            "crossbar",
            "figure",
            "layer",
            "measured",
            "results",
            "simulation",
            "table",
            "transient",
        ):
            names = vars(import_module(f".{module}", __name__))
            globals().update({public: names[public] for public in __all__ if public in names})
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
