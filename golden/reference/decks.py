"""Reads the analysis of a golden deck, and writes the table that goes with it."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from reference.numerics import Array

Table = dict[str, Array]
SUFFIXES = {"": 1.0, "g": 1e9, "meg": 1e6, "k": 1e3, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12}


def number(text: str) -> float:
    digits, suffix = re.findall(r"(.*?)(meg|[gkmunp]?)$", text)[0]
    return float(digits) * SUFFIXES[suffix]


@dataclass(frozen=True)
class Deck:
    """A deck with one `.tran STEP STOP`, `.dc SOURCE START STOP STEP` or `.ac dec N START STOP`, and one `.print`."""

    path: Path

    def card(self, *names: str) -> list[str]:
        lines = (line.lower().split() for line in self.path.read_text().splitlines())
        return next(words for words in lines if words and words[0] in names)

    def analysis(self) -> list[str]:
        return self.card(".tran", ".dc", ".ac")

    def signals(self) -> list[str]:
        return self.card(".print")[2:]

    def axis(self) -> tuple[str, Array]:
        kind, *words = self.analysis()
        if kind == ".ac":
            each, start, stop = map(number, words[1:4])
            return "frequency", np.geomspace(start, stop, round(each * np.log10(stop / start)) + 1)
        if kind == ".tran":
            name, start, stop, step = "time", 0.0, number(words[1]), number(words[0])
        else:
            name, (start, stop, step) = words[0], map(number, words[1:4])
        return name, np.linspace(start, stop, round((stop - start) / step) + 1)


def write_table(path: Path, columns: Table) -> None:
    with path.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows([f"{value + 0.0:.6g}" for value in row] for row in zip(*columns.values(), strict=True))
