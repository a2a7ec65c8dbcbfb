"""A transient under a script's control."""

from __future__ import annotations

from typing import Any, cast

import numpy.typing as npt

from . import _native
from ._checks import shaped
from ._native import Snapshot
from .errors import warn
from .results import Measures, Results, States, states_of


class Transient:
    """A transient with no fixed end, for closed loops such as write-verify. `Simulation.start` makes one.

        live.drive("v1", [(1e-9, 1.2), (50e-9, 1.2), (51e-9, 0.1)])
        live.advance(100e-9)
        live["i(n1)"], live["@n1[gap]"], live.time

    One thread at a time may use it.
    """

    def __init__(self, transient: _native.Transient, title: str) -> None:
        self._transient, self._title, self._warned = transient, title, 0
        self._warn()

    @property
    def time(self) -> float:
        """The present time, in seconds."""
        return self._transient.time()

    def __getitem__(self, signal: str) -> float:
        """The present value of any signal or expression, such as "@n1[gap]" or "v(top) / i(n1)"."""
        return self._transient.read(signal)

    # Otherwise Python would iterate by asking for the signals 0, 1 and so on.
    __iter__ = None

    def drive(self, source: str, points: npt.ArrayLike) -> None:
        """Replaces the waveform of an independent V or I source.

        It goes in straight lines from its present value through the points, and then holds the last value.

        Args:
            source: Its name, such as "v1".
            points: Pairs of a time from now and a value. A point at time 0 is a step, which the next `advance` takes.
                A single number is a step to that value.
        """
        try:
            self._transient.drive(source, cast(Any, points))
        except (TypeError, ValueError):
            # Anything but a list of good tuples comes this slower way, and so does the explanation of a fault.
            pass
        else:
            return
        array = shaped("points", points, ("points", 2), ())
        pairs = array.tolist() if array.ndim else [(0.0, float(array))]
        self._transient.drive(source, [(time, value) for time, value in pairs])

    def advance(self, duration: float, until: str | None = None) -> bool:
        """Simulates `duration` seconds. After an exception, Ctrl-C included, the transient is back where it was.

        Args:
            until: A condition such as "i(n1) > 50u", which ends it as soon as it holds.

        Returns:
            Whether `until` holds.

        Raises:
            SolverError: The circuit could not be solved.
        """
        holds = self._transient.advance(duration, until)
        self._warn()
        return holds

    def snapshot(self) -> Snapshot:
        """Saves the present point, with the sources' waveforms, the random numbers and any recorded rows."""
        return self._transient.snapshot()

    def restore(self, snapshot: Snapshot) -> None:
        """Goes to a snapshot of this transient. The same calls then give the same results, to the last bit."""
        self._transient.restore(snapshot)

    def states(self) -> States:
        """The devices' present states, for `Simulation.load_states`."""
        states = states_of(self._transient.states())
        self._warn()
        return states

    @property
    def measures(self) -> Measures:
        """The deck's measures over the time so far. One that has no value yet is NaN."""
        return self.results().measures

    def results(self) -> Results:
        """The measures so far, and after `start(record=True)` the waveforms."""
        results = Results(self._transient.results(), self._title, "")
        if not results:
            results._remedy = "Only `start(record=True)` keeps waveforms."
        return results

    def _warn(self) -> None:
        if texts := self._transient.warnings(self._warned):
            self._warned += len(texts)
            warn(texts)

    def __repr__(self) -> str:
        return f"<Transient {self._title!r} at {self.time:g} s>"
