"""Results at the papers' sizes take minutes, so the studies show stored ones."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import product
from pathlib import Path

import pandas as pd

FULL = bool(os.environ.get("GCOVNB_FULL"))  # set by `make studies`
RESULTS = Path(__file__).parent / "results"

Case = Mapping[str, object]
Compute = Callable[..., Iterable[Case]]


def cases(**axes: Iterable[object]) -> list[Case]:
    """Every combination of some values."""
    return [dict(zip(axes, case, strict=True)) for case in product(*axes.values())]


def _records(compute: Compute, chosen: Iterable[Case]) -> pd.DataFrame:
    # Coarse grids and short runs warn. A study records what it needs to know of that.
    with warnings.catch_warnings(action="ignore"):
        return pd.DataFrame(
            [{**case, **record} for case in chosen for record in compute(**case)]
        )


def stored(
    name: str,
    compute: Compute,
    every: Sequence[Case],
    *,
    check: Case,
    unsteady: Sequence[str] = (),
) -> pd.DataFrame:
    """The records that `compute(**case)` yields for every case, as they are stored.

    The cases that agree with `check` are computed again, and must give what is stored, but
    for the `unsteady` columns, such as times.
    """
    path = RESULTS / f"{name}.csv"
    if FULL:
        _records(compute, every).to_csv(path, index=False, float_format="%.5g")
    kept, keys = pd.read_csv(path), list(every[0])
    stale = f"{path.name}, which `make studies` computes again,"
    sample = [case for case in every if check.items() <= case.items()]
    assert sample, f"No case has {check}."
    listed = kept[keys].drop_duplicates(ignore_index=True)
    pd.testing.assert_frame_equal(
        listed, pd.DataFrame(every), check_dtype=False, rtol=1e-4, obj=stale
    )
    pd.testing.assert_frame_equal(
        _records(compute, sample).drop(columns=list(unsteady)),
        kept.merge(pd.DataFrame([check])).drop(columns=list(unsteady)),
        check_dtype=False,
        rtol=0.02,
        atol=0.002,
        obj=stale,
    )
    return kept


def with_errors(draws: pd.api.typing.SeriesGroupBy, digits: int = 2) -> pd.Series:
    """Each group's mean, as text, with its standard error in brackets."""
    both = draws.agg(["mean", "sem"])
    texts = [f"{mean:.{digits}f} ({sem:.{digits}f})" for mean, sem in both.to_numpy()]
    return pd.Series(texts, both.index)
