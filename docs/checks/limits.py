#!/usr/bin/env python3
"""Measure what docs/limits.md says: how refusals behave under a cap, and how cost grows with the input.

limits.py [--bin PROGRAM] [NAME...]
"""

from __future__ import annotations

import argparse
import os
import resource
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

sys.dont_write_bytecode = True
import inputs  # noqa: E402

CAP_BYTES = 10**9
CAP_SECONDS = 10
# Ten times the input may cost this many times as much; caches make it more than ten.
MOST_GROWTH = 20


@dataclass(frozen=True)
class Ran:
    status: int
    seconds: float
    megabytes: float
    said: str


def cap() -> None:
    resource.setrlimit(resource.RLIMIT_AS, (CAP_BYTES, CAP_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (CAP_SECONDS, CAP_SECONDS))


def run(program: Path, name: str, size: int) -> Ran:
    """Without a size, the input is one that must be refused."""
    with tempfile.TemporaryDirectory() as folder:
        # In a process of its own, since a child's peak memory starts from its parent's.
        writer = [sys.executable, "-B", inputs.__file__, name, str(size)]
        arguments = subprocess.check_output(writer, cwd=folder, text=True).split()
        with tempfile.TemporaryFile("w+") as log:
            child = subprocess.Popen(
                [program, *arguments],
                cwd=folder,
                stdout=subprocess.DEVNULL,
                stderr=log,
                preexec_fn=None if size else cap,
            )
            _, status, usage = os.wait4(child.pid, 0)
            log.seek(0)
            said = log.readline().strip()[:100]
    return Ran(os.waitstatus_to_exitcode(status), usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, said)


def refuses(program: Path, name: str) -> bool:
    ran = run(program, name, 0)
    print(f"{name:22} status {ran.status}  {ran.seconds:5.2f} s {ran.megabytes:5.0f} MB  {ran.said}", flush=True)
    return ran.status == 2


def grows_in_step(program: Path, name: str, size: int) -> bool:
    usual, large = run(program, name, size), run(program, name, 10 * size)
    time, memory = large.seconds / usual.seconds, large.megabytes / usual.megabytes
    print(
        f"{name:22} {10 * size:>9}  {large.seconds:5.2f} s {large.megabytes:5.0f} MB,"
        f" {time:4.1f} and {memory:3.1f} times those of a tenth  {large.said if large.status else ''}",
        flush=True,
    )
    return usual.status == large.status == 0 and max(time, memory) <= MOST_GROWTH


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--bin", type=Path, default=Path("target/release/memspice"))
    args = parser.parse_args()
    program, chosen = args.bin.resolve(), args.names or [*inputs.EXCESSIVE, *inputs.GROWING]
    failed = [name for name in inputs.EXCESSIVE if name in chosen and not refuses(program, name)]
    for name, (size, _) in inputs.GROWING.items():
        if name in chosen and not grows_in_step(program, name, size):
            failed.append(name)
    print(f"{len(chosen) - len(failed)} passed, {len(failed)} failed", *failed)
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
