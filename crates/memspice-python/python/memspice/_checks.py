"""Checks of arguments, whose errors name the argument and the index."""

from __future__ import annotations

import math
import operator
import os
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt

from .errors import refusal

Floats: TypeAlias = npt.NDArray[np.float64]
Flags: TypeAlias = npt.NDArray[np.bool_]
FilePath: TypeAlias = str | os.PathLike[str]

MOST_THREADS = 1024


def floats(name: str, values: npt.ArrayLike) -> Floats:
    """`values` as doubles, all finite."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise refusal(f"`{name}` is not an array of real numbers: {error}", "give numbers in equal rows") from None
    require(name, array, np.isfinite(array), "give finite numbers")
    return array


def require(name: str, values: Floats, holds: Flags, remedy: str) -> None:
    """Refuses the first of `values` where `holds` is false."""
    if not holds.all():
        index = np.unravel_index(np.argmin(holds), holds.shape)
        place = f"[{', '.join(map(str, index))}]" if index else ""
        raise refusal(f"`{name}{place}` is {values[index]:g}", remedy)


def shaped(name: str, values: npt.ArrayLike, *shapes: tuple[int | str, ...]) -> Floats:
    """As `floats`, in one of `shapes`, where a word stands for any length."""
    array = floats(name, values)
    for shape in shapes:
        if len(shape) == array.ndim and all(isinstance(n, str) or n == m for n, m in zip(shape, array.shape)):
            return array
    wanted = " or ".join(str(shape).replace("'", "") for shape in shapes)
    raise refusal(f"`{name}` has the shape {array.shape}", f"give the shape {wanted}")


def number(name: str, value: float, least: float = -math.inf, most: float = math.inf) -> float:
    try:
        checked = float(value)
    except (TypeError, ValueError, OverflowError):
        checked = math.nan
    if not (math.isfinite(checked) and least <= checked <= most):
        limits = (f" from {least:g}" if least > -math.inf else "") + (f" to {most:g}" if most < math.inf else "")
        raise refusal(f"`{name}` cannot be {value!r}", f"give a finite number{limits}, in SI units")
    return checked


def whole(name: str, value: int, least: int = 0, most: int = 2**63 - 1) -> int:
    try:
        if least <= operator.index(value) <= most:
            return operator.index(value)
    except TypeError:
        pass
    limit = f" to {most}" if most < 2**63 - 1 else ""
    raise refusal(f"`{name}` cannot be {value!r}", f"give a whole number from {least}{limit}")


def thread_count(threads: int | None) -> int:
    """None and 0 stand for all the cores that this process may use."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(whole("threads", threads or 0) or cores or 1, MOST_THREADS)


def assignments(values: Mapping[str, Any] | None) -> list[tuple[str, str]] | None:
    """Names and values as a card takes them."""
    return None if values is None else [(name.lower(), str(value)) for name, value in values.items()]
