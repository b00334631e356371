"""Times one simulated day's replay by the command, from Python, and from DataFrames.

Every run writes its close, which must have the command's bytes. The runs take turns, and the median counts.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import bondtape

# Each run, with the one that it is held against and the most that it may take of that one's time.
LIMITS = {
    "Python, file": ("command", 1.1),
    "Python, pandas": ("Python, file", 1.0),
    "Python, Polars": ("Python, file", 1.0),
    "Python, PyArrow": ("Python, file", 1.0),
}


def runs(command: Path, day: Path) -> dict[str, Callable[[Path], object]]:
    def replay(source: Any, out: Path) -> object:
        return bondtape.replay(source, day / "bonds.csv", day / "curve.json", out=out)

    events = bondtape.read_events(day).read_all()
    return {
        "command": lambda out: subprocess.run(
            [command, "replay", day, "--out", out], check=True, capture_output=True
        ),
        "Python, file": partial(replay, day),
        "Python, pandas": partial(replay, events.to_pandas()),
        "Python, Polars": partial(replay, events.to_polars()),
        "Python, PyArrow": partial(replay, events.to_arrow()),
    }


def measure(command: Path, events: int, rounds: int, scratch: Path) -> dict[str, float]:
    all_runs = runs(command, bondtape.simulate(scratch / "day", events=events))
    seconds: dict[str, list[float]] = {name: [] for name in all_runs}
    expected: dict[str, bytes] = {}
    for _ in range(rounds):
        for name, run in all_runs.items():
            out = Path(tempfile.mkdtemp(dir=scratch))
            started = time.perf_counter()
            run(out)
            seconds[name].append(time.perf_counter() - started)
            written = {path.name: path.read_bytes() for path in out.glob("*/*")}
            expected = expected or written
            if not written or written != expected:
                sys.exit(f"{name}: the close is not the command's")
    return {name: statistics.median(times) for name, times in seconds.items()}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    installed = Path(sys.executable).with_name("bondtape")
    parser.add_argument(
        "--command", type=Path, default=installed, help="the binary [default: the wheel's command]"
    )
    parser.add_argument("--events", type=int, default=5_000_000)
    parser.add_argument("--rounds", type=int, default=9)
    parser.add_argument("--no-limits", action="store_true", help="succeed whatever the times are")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        seconds = measure(args.command, args.events, args.rounds, Path(scratch))
    print(f"{args.events:,} simulated events, the median of {args.rounds} runs")
    print(f"{'command':16}{seconds['command']:7.3f} s")
    is_missed = False
    for name, (other, limit) in LIMITS.items():
        ratio = seconds[name] / seconds[other]
        is_missed |= ratio > limit
        print(f"{name:16}{seconds[name]:7.3f} s  {ratio:.2f} of {other!r}; the limit is {limit}")
    return int(is_missed and not args.no_limits)


if __name__ == "__main__":
    sys.exit(main())
