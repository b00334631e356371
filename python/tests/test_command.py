"""The installed command, and the client against the service that it starts."""

import itertools
import json
import os
import shutil
import signal
import socket
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pytest
from conftest import DATES, INSTALLED, command, files_in, succeed

import bondtape

TOKEN = "a-token-for-this-test"


@contextmanager
def running(*args: object, program: object = INSTALLED) -> Iterator[subprocess.Popen[str]]:
    words = [str(program), *map(str, args)]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def lines_until(process: subprocess.Popen[str], last: str) -> list[str]:
    assert process.stderr
    lines = []
    for line in process.stderr:
        lines.append(line.strip())
        if last in line:
            return lines
    raise AssertionError(lines)


@contextmanager
def service(days: Path, folder: Path, listen: str) -> Iterator[tuple[subprocess.Popen[str], dict[str, str]]]:
    market = "--bonds", days / "bonds.csv", "--curve", days / "curve.json"
    folders = "--state", folder / "state", "--out", folder / "out"
    with running("live", "--ingest", "tcp://127.0.0.1:0", "--listen", listen, *market, *folders) as process:
        yield process, dict(line.split(": ", 1) for line in lines_until(process, "ready") if ": " in line)


@pytest.mark.parametrize(
    "args", ["--version", "replay --help", "replay", "replay absent", "completions bash"]
)
def test_it_answers_as_the_binary_does(args: str) -> None:
    ours, theirs = command(*args.split(), program=INSTALLED), command(*args.split())
    assert (ours.returncode, ours.stdout, ours.stderr) == (theirs.returncode, theirs.stdout, theirs.stderr)
    assert ours.returncode == {"replay": 2, "replay absent": 1}.get(args, 0)


def test_it_takes_a_path_that_is_not_utf_8(days: Path, expected: Path, tmp_path: Path) -> None:
    out = tmp_path / os.fsdecode(b"\xff")
    assert command("replay", days, "--out", out, program=INSTALLED).returncode == 0
    assert files_in(out) == files_in(expected / "out")


def test_a_reader_that_leaves_is_no_error_and_ctrl_c_ends_a_replay(days: Path, tmp_path: Path) -> None:
    with running("convert", days) as process:
        assert process.stdout and process.stderr
        process.stdout.readline()
        process.stdout.close()
        assert (process.wait(), process.stderr.read()) == (0, "")
    with running("replay", days, "--speed", 10, "--updates", "-", "--out", tmp_path) as process:
        assert process.stdout and process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert process.wait() == -signal.SIGINT


def test_the_benchmark_starts_its_own_service() -> None:
    flags = "--live --events 1000 --instruments 2 --rate 1000 --seconds 0.5 --format json"
    done = command("bench", *flags.split(), program=INSTALLED)
    assert done.returncode == 0 and json.loads(done.stdout), done.stderr


def test_the_client_misses_nothing_through_a_kill_and_a_new_day(
    days: Path, tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    succeed(
        "replay",
        days,
        "--out",
        tmp_path / "replayed",
        "--updates",
        tmp_path / "u.jsonl",
        "--topics",
        "curve,liquidity_max",
    )
    wanted = [json.loads(line) for line in (tmp_path / "u.jsonl").read_text().splitlines()]
    first_day = sum(update["time"].startswith(DATES[0]) for update in wanted)
    monkeypatch.setenv("BONDTAPE_TOKEN", TOKEN)
    monkeypatch.setattr("bondtape._live.PAGE_UPDATES", 7)
    with service(days, tmp_path, "127.0.0.1:0") as (_, addresses):
        url = addresses["dashboard"]
        with pytest.raises(bondtape.ServiceError, match="401"):
            bondtape.follow(url, token="another-token-than-that")
        stream = bondtape.follow(url, give_up_after_s=120)
        succeed("publish", days / "OrderLog20260625.txt", "--to", addresses["ingest"])
        got = list(itertools.islice(stream, 20))
    with pytest.raises(bondtape.ServiceError, match="out of reach"):
        bondtape.follow(url, give_up_after_s=0)
    with stream, service(days, tmp_path, url.removeprefix("http://")) as (process, addresses):
        succeed("publish", days / "OrderLog20260626.txt", "--to", addresses["ingest"])
        assert (
            list(bondtape.follow(url, date=stream.date, start=stream.next, until_close=True))
            == wanted[20:first_day]
        )
        got += itertools.islice(stream, len(wanted) - 20)
        assert got == wanted and str(stream.date) == DATES[1]
        with pytest.raises(bondtape.ServiceError, match="not kept"):
            next(bondtape.follow(url, date="2026-06-01"))
        process.send_signal(signal.SIGINT)
        assert process.wait() == 0


@pytest.mark.skipif(not shutil.which("nats-server"), reason="needs nats-server")
def test_workers_replay_the_days_of_a_queue(days: Path, tmp_path: Path) -> None:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    url = f"nats://127.0.0.1:{port}"
    with running(
        "-js", "-a", "127.0.0.1", "-p", port, "-sd", tmp_path / "nats", program="nats-server"
    ) as broker:
        lines_until(broker, "Server is ready")
        with running("worker", days, "--queue", url):
            bondtape.replay(days, no_curve=True, queue=url, lease=30, out=tmp_path / "ours")
    succeed("replay", days, "--no-curve", "--out", tmp_path / "theirs")
    assert files_in(tmp_path / "ours") == files_in(tmp_path / "theirs")
