"""read_table beside pandas; and the false alarms and the cost of the check-up."""

import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
from harness import Absent, Record, apart, in_turns, peak_memory, timed
from real import from_folder
from sound import SOUND
from truths import draw

import gcovnb
from gcovnb.checkup._check import findings
from gcovnb.reading._usable import usable_table

FILES = {  # rows and columns, for about 100 MB
    "long": (270_000, 50),
    "long, four times": (1_080_000, 50),
    "long, 17 digits": (100_000, 50),
    "ratings": (1_000_000, 50),
    "with text and gaps": (600_000, 20),
    "square": (6_700, 2_000),
    "wide": (450, 30_000),
}


def write(kind: str, path: Path) -> None:
    rng, (n, p) = np.random.default_rng(0), FILES[kind]
    X = rng.standard_normal((n, p)).round(17 if "17" in kind else 4)
    frame = pl.DataFrame(rng.integers(1, 6, (n, p)) if kind == "ratings" else X)
    if "text" in kind:
        frame = (
            pl.DataFrame(np.where(X > 1.6, np.nan, X))
            .fill_nan(None)
            .with_row_index("id")
        )
        frame = frame.insert_column(
            1, pl.Series("site", rng.choice(["a, b", "north"], n))
        )
    frame.write_csv(path)


def reading() -> Iterator[Record]:
    def once(read, path: Path) -> Record:
        before = peak_memory()
        with warnings.catch_warnings(action="ignore"):
            seconds = timed(lambda: read(path).shape, 1e-9)[0]
        return {"seconds": seconds, "peak GB": peak_memory() - before}

    readers = {"pandas": pd.read_csv, "gcovnb": gcovnb.read_table}
    with tempfile.TemporaryDirectory() as folder:
        for kind in FILES:
            apart(partial(write, kind, path := Path(folder, "table.csv")), 300)
            runs = {
                k: partial(apart, partial(once, f, path), 300)
                for k, f in readers.items()
            }
            about = {"file": kind, "MB": round(path.stat().st_size / 1e6)}
            yield from (record | about for record in in_turns(runs, 5))


def false_alarms() -> Iterator[Record]:
    for kind, table in SOUND.items():
        with warnings.catch_warnings(action="ignore"):
            found = [
                gcovnb.check(table(np.random.default_rng(s))) for s in range(1000, 1300)
            ]
        yield {"solver": kind, "share": np.mean([not f.empty for f in found])}


def real_alarms() -> Iterator[Record]:
    """Subsamples of real tables that are sound. A common factor is true of some of them."""
    names = [
        "ptsd.csv",
        "phq_gad_wave1.csv",
        "phq_gad_wave2.csv",
        "dream1.csv.gz",
        "dream2.csv.gz",
    ]
    for name in names:
        try:
            table = from_folder(name)
        except Absent:
            yield {"solver": name, "status": "absent"}
            continue
        draws = (table.sample(frac=0.8, random_state=s) for s in range(1000, 1200))
        kinds = [{f.kind for f in findings(usable_table(one))} for one in draws]
        yield {
            "solver": name,
            "share": np.mean([bool(k) for k in kinds]),
            "kinds": ", ".join(sorted(set().union(*kinds))),
        }


def cost() -> Iterator[Record]:
    for n, p in [(100_000, 100), (2000, 400), (2000, 1000), (500, 2000)]:
        X = draw("random", p, n, "none", 1000)[0]
        with warnings.catch_warnings(action="ignore"):
            gcovnb.fit(X[:500, :200])  # compiles
            whole = timed(partial(gcovnb.fit, X))[0]
        seconds = timed(partial(findings, usable_table(X)))[0]
        yield {
            "solver": "check",
            "n": n,
            "p": p,
            "seconds": seconds,
            "fit": whole - seconds,
        }


CASES = {
    "reading": reading,
    "false_alarms": false_alarms,
    "real_alarms": real_alarms,
    "cost": cost,
}
