#!/usr/bin/env python3
"""Run random circuits whose answers come from elsewhere, and list those that abort, crawl or are over 1 % off."""

import argparse
import itertools
import math
import re
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import by_ngspice
from catalogue import FAMILIES, Entry, family_of
from problem import AGREEMENT, Figures, NoAnswer

ROOT = Path(__file__).resolve().parents[2]
TOLERANCE = 0.01
SHARE_WITHIN = 0.99
SECONDS = 10  # of CPU time
VERDICTS = ["right", "off", "aborts", "crawls", "skipped"]
LADDER = [1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 1e-6]  # values of reltol


@dataclass
class Outcome:
    name: str
    family: str
    verdict: str
    detail: str = ""
    error: float = math.inf
    steps: int = 0
    fewest: tuple[int, int] | None = None  # the steps that memspice and ngspice need for one accuracy


def worst(found: Figures, answer: Figures) -> tuple[float, str]:
    errors = {name: abs(found.get(name, math.inf) / value - 1) for name, value in answer.items()}
    return max((math.inf if math.isnan(error) else error, name) for name, error in errors.items())


def simulate(program: str, entry: Entry, deck: Path, answer: Figures, *options: str) -> Outcome:
    outcome = partial(Outcome, entry.name, entry.family)
    with tempfile.TemporaryDirectory() as folder:
        command = [program, "run", str(deck), "--stats", "--threads", "1", "--limit", f"rows={entry.steps + 1}"]
        capped = ["sh", "-c", f'ulimit -t {SECONDS}; exec "$@"', "sh", *command, *options, "-o", f"{folder}/out.raw"]
        done = subprocess.run(capped, capture_output=True, text=True)
    output = done.stdout + done.stderr
    counted = re.search(r"accepted steps: +(\d+)", output)
    steps = int(counted[1]) if counted else 0
    if "too many rows" in output or steps > entry.steps:
        return outcome("crawls", f"more than {entry.steps} steps")
    if done.returncode in (-9, -24):
        return outcome("crawls", f"more than {SECONDS} s")
    found = {name: float(value) for name, value in re.findall(r"^(\w+) = ([-+.\de]+)$", done.stdout, re.MULTILINE)}
    if done.returncode and not counted:
        message = re.search(r"^error.*|panicked.*", output, re.MULTILINE)
        return outcome("aborts", message[0] if message else f"exit status {done.returncode}")
    error, name = worst(found, answer)
    detail = f"{name} = {found.get(name, 'nothing')}, not {answer[name]:.6g} ({100 * error:.2f} %)"
    return outcome("right" if error <= TOLERANCE else "off", detail, error, steps)


def fewest_steps(program: str, entry: Entry, deck: Path, answer: Figures) -> tuple[int, int] | None:
    """Each simulator's steps at its loosest tolerance that is right, as far as the answer can tell."""
    runs = (simulate(program, entry, deck, answer, "--option", f"reltol={reltol}") for reltol in LADDER)
    ours = next((run.steps for run in runs if run.error <= AGREEMENT), None)
    problem = entry.problem
    lines = problem.lines + entry.extras
    for reltol in LADDER:
        options = f"method={entry.method} reltol={reltol} chgtol={reltol * 1e-11}"
        try:
            found, steps = by_ngspice.run(lines, problem.measures, entry.analysis, options)
        except NoAnswer:
            continue
        if worst(found, answer)[0] <= AGREEMENT:
            return (ours, steps) if ours else None
    return None


def judge(args: argparse.Namespace, seed: int) -> Outcome:
    entry = Entry(seed)
    try:
        answer = entry.cached(args.cache)
    except NoAnswer as reason:
        return Outcome(entry.name, entry.family, "skipped", str(reason))
    deck = args.cache / f"{entry.name}.cir"
    outcome = simulate(args.bin, entry, deck, answer)
    if args.steps and outcome.verdict == "right":
        outcome.fewest = fewest_steps(args.bin, entry, deck, answer)
    return outcome


def outcomes(work: Callable[[int], Outcome], seeds: Iterator[int], count: int, jobs: int) -> Iterator[Outcome]:
    """Takes seeds until `count` have had an answer."""
    with ProcessPoolExecutor(jobs) as pool:
        while count:
            for outcome in pool.map(work, list(itertools.islice(seeds, count))):
                count -= outcome.verdict != "skipped"
                yield outcome


def print_table(results: list[Outcome], group: Callable[[Outcome], str]) -> None:
    print(f"\n{'':26}" + "".join(f"{word:>9}" for word in [*VERDICTS, "steps"]))
    for name in [*sorted({group(result) for result in results}), "all"]:
        rows = [result for result in results if name in (group(result), "all")]
        counts = Counter(row.verdict for row in rows)
        print(f"{name:26}" + "".join(f"{n:9}" for n in [*(counts[v] for v in VERDICTS), sum(r.steps for r in rows)]))


def print_steps(results: list[Outcome]) -> None:
    rows = {result.name: [result.steps, *result.fewest] for result in results if result.fewest}
    print(f"\n{'':24}{'default':>9}{'fewest':>9}{'ngspice':>9}")
    totals = [sum(column) for column in zip(*rows.values(), strict=True)]
    for name, steps in [*rows.items(), (f"all {len(rows)}", totals)]:
        print(f"{name:24}" + "".join(f"{count:9}" for count in steps))
    print(f"ngspice needs fewer on {sum(theirs < ours for _, ours, theirs in rows.values())}.")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bin", default=str(ROOT / "target/release/memspice"), help="the program to judge")
    parser.add_argument("--count", type=int, default=2000, help="circuits with an answer")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--family", choices=FAMILIES, help="only its seeds, with a table by kind")
    parser.add_argument("--cache", type=Path, default=ROOT / "target/random", help="the folder of decks and answers")
    parser.add_argument("--jobs", type=int, help="default: all cores")
    parser.add_argument("--steps", action="store_true", help="compare steps with ngspice's, on the CMOS family")
    args = parser.parse_args()
    args.cache.mkdir(parents=True, exist_ok=True)
    family = "cmos" if args.steps else args.family
    seeds = (seed for seed in itertools.count(args.first) if family in (None, family_of(seed)))
    results = []
    for result in outcomes(partial(judge, args), seeds, args.count, args.jobs):
        results.append(result)
        if result.verdict not in ("right", "skipped"):
            print(f"{result.verdict:7}{args.cache / result.name}.cir  {result.detail}", flush=True)
    print_table(results, lambda result: result.name.rpartition("_")[0] if family else result.family)
    if args.steps:
        print_steps(results)
    counts = Counter(result.verdict for result in results)
    return int(counts["aborts"] + counts["crawls"] > 0 or counts["right"] < SHARE_WITHIN * args.count)


if __name__ == "__main__":
    sys.exit(main())
