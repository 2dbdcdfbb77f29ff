"""Timing, time limits, R, and the stored results."""

import json
import multiprocessing
import os
import platform
import re
import resource
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

HERE = Path(__file__).parent
LIMIT = 15  # seconds for one run of a peer
RESIDUAL = 1e-4
Record = dict[str, Any]


class Absent(Exception):
    """The peer is not installed."""


def timed(function: Callable[[], Any], budget: float = 1.5) -> tuple[float, Any]:
    """The least time of as many runs as fit in the budget, and the result."""
    times: list[float] = []
    while sum(times) < budget and len(times) < 200:
        start = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - start)
    return min(times), result


def quickest(records: Iterable[Record]) -> Record:
    """Of a solver's runs under several settings, the quickest that was accurate, if any."""
    return min(
        records, key=lambda r: (r.get("status", "ok") != "ok", r.get("seconds", np.inf))
    )


def in_turns(runs: dict[str, Callable[[], Record]], rounds: int) -> list[Record]:
    """Each solver's quickest record. Taking turns evens out the moods of the machine."""
    found = [
        [{"solver": name} | run() for name, run in runs.items()] for _ in range(rounds)
    ]
    return [quickest(records) for records in zip(*found, strict=True)]


def apart(function: Callable[[], Any], limit: float = LIMIT) -> Any:
    """Call a function in a process of its own, which is stopped at the time limit."""
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()

    def work() -> None:
        warnings.simplefilter("ignore")
        try:
            theirs.send(function())
        except ImportError:
            theirs.send(Absent())
        except Exception as error:
            theirs.send(RuntimeError(type(error).__name__))

    process = context.Process(target=work)
    process.start()
    try:
        result = ours.recv() if ours.poll(limit) else TimeoutError()
    finally:
        process.kill()
        process.join()
    if isinstance(result, Exception):
        raise result
    return result


def in_r(peer: str, limit: float = LIMIT, **inputs: Any) -> tuple[float, np.ndarray]:
    """Time a function of peers.R. Starting R and passing the matrices is not counted."""
    if not shutil.which("Rscript"):
        raise Absent
    with tempfile.TemporaryDirectory() as folder:
        for name, value in inputs.items():
            matrix = np.atleast_2d(np.asarray(value, float))
            np.r_[matrix.shape, matrix.ravel("F")].tofile(f"{folder}/{name}.in")
        command = ["Rscript", HERE / "peers.R", peer, folder]
        try:
            done = subprocess.run(
                command, capture_output=True, text=True, timeout=limit + 2
            )
        except subprocess.TimeoutExpired:
            raise TimeoutError from None
        if done.returncode:
            raise (
                Absent
                if done.returncode == 3
                else RuntimeError(done.stderr.strip()[:80])
            )
        seconds, *_ = out = np.fromfile(f"{folder}/out")
        return float(seconds), out[1:]


def tighten(
    run: Callable[[float], tuple[float, Any]],
    residual: Callable[[Any], float],
    tolerances: Iterable[float],
    goal: float = RESIDUAL,
) -> Record:
    """The first of ever tighter runs that reaches the residual, or else how it failed."""
    record: Record = {}
    for tol in tolerances:
        try:
            seconds, result = run(tol)
        except Absent:
            return {"status": "absent"}
        except TimeoutError:
            return record | {"status": "time limit"}
        except RuntimeError as error:
            return record | {"status": "error", "error": str(error)}
        reached = float(np.nan_to_num(residual(result), nan=1e300, posinf=1e300))
        record = {"seconds": seconds, "residual": reached, "tol": tol}
        if reached <= goal:
            return record | {"status": "ok"}
    return record | {"status": "inaccurate"}


def peak_memory() -> float:
    """The most that this process has held, in GB."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e9 if sys.platform == "darwin" else 1e6
    )


def machine() -> str:
    cpu = platform.processor()
    if (info := Path("/proc/cpuinfo")).exists() and "model name" in info.read_text():
        cpu = info.read_text().split("model name")[1].splitlines()[0].strip(":\t ")
    versions = f"Python {platform.python_version()}, numpy {np.__version__}"
    if shutil.which("Rscript"):
        ask = 'cat("R ", format(getRversion()), " with ", extSoftVersion()["BLAS"], sep="")'
        said = subprocess.check_output(["Rscript", "-e", ask], text=True)
        versions += "; " + re.sub(r"/\S*/(\S+/\S+)", r"\1", said)
    return f"{cpu}, {os.cpu_count()} cores; {versions}"


def run_suite(
    name: str, cases: dict[str, Callable[[], Iterable[Record]]], only: list[str]
) -> None:
    """Run some cases, and replace their stored records."""
    path = HERE / "results" / f"{name}.json"
    path.parent.mkdir(exist_ok=True)
    for case in only:
        records = []
        for record in cases[case]():
            short = {
                k: float(f"{v:.4g}") if isinstance(v, float) else v
                for k, v in record.items()
            }
            print(
                name,
                case,
                *(f"{k}={v}" for k, v in short.items()),
                sep="  ",
                flush=True,
            )
            records.append(short)
        stored = json.loads(path.read_text())["cases"] if path.exists() else {}
        stored[case] = records
        kept = {case: stored[case] for case in cases if case in stored}
        path.write_text(
            json.dumps({"machine": machine(), "cases": kept}, indent=1) + "\n"
        )
