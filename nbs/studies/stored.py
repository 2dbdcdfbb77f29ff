"""Results at the papers' size take minutes, so the studies show stored ones."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pandas as pd

FULL = bool(os.environ.get("GCOVNB_FULL"))  # set by `make studies`


def stored(
    name: str, compute: Callable[..., Iterable[Any]], *, full: Any, small: Any
) -> Any:
    """The records of compute(full), as stored. Otherwise the code is run on `small` only."""
    path = Path(__file__).parent / "results" / f"{name}.csv"
    found = pd.DataFrame(list(compute(full if FULL else small)))
    if FULL:
        found.to_csv(path, index=False, float_format="%.4g")
    kept = pd.read_csv(path)
    assert len(found) and list(found) == list(kept), f"{path.name} is out of date"
    return kept
