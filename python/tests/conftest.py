"""Simulated days, and what the command makes of them."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

INSTALLED = Path(sys.executable).with_name("bondtape")
# The results to compare with come from the standalone binary, where one is named.
BINARY = os.environ.get("BONDTAPE_BINARY", str(INSTALLED))
DATES = ["2026-06-25", "2026-06-26"]

# A shell's background job starts with Ctrl-C ignored, and a test of it would then never end.
signal.signal(signal.SIGINT, signal.default_int_handler)


def command(*args: object, program: object = BINARY) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        [str(program), *map(str, args)], capture_output=True, text=True, errors="replace", check=False
    )


def succeed(*args: object) -> str:
    done = command(*args)
    assert done.returncode == 0, done.stderr
    return done.stdout


def files_in(folder: Path) -> dict[Path, bytes]:
    files = {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    assert files
    return files


@pytest.fixture(scope="session")
def days(tmp_path_factory: pytest.TempPathFactory) -> Path:
    folder = tmp_path_factory.mktemp("days")
    succeed("simulate", "--seed", 5, "--events", 1500, "--instruments", 10, "--days", 2, "--out", folder)
    return folder


@pytest.fixture(scope="session")
def expected(days: Path, tmp_path_factory: pytest.TempPathFactory) -> Path:
    """The command's `out`, `updates.parquet` and `events.csv`."""
    folder = tmp_path_factory.mktemp("expected")
    succeed("replay", days, "--out", folder / "out", "--updates", folder / "updates.parquet")
    (folder / "events.csv").write_text(succeed("convert", days))
    return folder
