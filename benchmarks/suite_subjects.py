"""The scoreboard for repeated measures: compare and discover with subjects, and dynamics.

The methods were developed on seeds below 1000. These figures use the seeds from 1000 on.
"""

import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from harness import HERE, Absent, Record
from panels import diary, people
from real import from_folder
from scipy import stats
from sklearn.covariance import ledoit_wolf
from truths import draw

import gcovnb
from gcovnb.subjects._units import partial_correlations

FIRST, LEVEL, SHUFFLES = 1000, 0.05, 499


def quiet(call: Callable, *data: object, **options: object):
    with warnings.catch_warnings(action="ignore"):
        return call(*data, **options)


def seeds(count: int) -> range:
    return range(FIRST, FIRST + count)


def t_tests(
    X: pd.DataFrame, subject: np.ndarray, group: np.ndarray, shrunk: bool
) -> np.ndarray:
    """The pairs that t-tests of each subject's partial correlations report."""
    found: list[list[np.ndarray]] = [[], []]
    for (k, _), own in X.groupby([group, subject]):
        x = np.nan_to_num(stats.zscore(own.dropna().to_numpy()))
        S = ledoit_wolf(x)[0] if shrunk else np.cov(x.T)
        found[int(k)].append(
            np.arctanh(partial_correlations(S + 1e-6 * np.eye(len(S))))
        )
    p_values = np.nan_to_num(stats.ttest_ind(*found).pvalue, nan=1)
    return stats.false_discovery_control(p_values) <= LEVEL


def real_subjects(name: str) -> tuple[pd.DataFrame, np.ndarray]:
    if name == "fmri":
        table = from_folder("fmri.csv.gz").query("dx == 'Control'").drop(columns="dx")
    else:
        table = (
            from_folder("diary.csv.gz")
            .drop(columns=["dayno", "beep", "group"])
            .dropna()
        )
    return table.iloc[:, 1:].reset_index(drop=True), table.iloc[:, 0].to_numpy()


def splits() -> Iterator[Record]:
    """Random splits of real subjects. Where asked, a dependence is planted in one part."""
    cases = [("fmri", 20, 0), ("fmri", 6, 0), ("diary", 62, 0), ("diary", 12, 0)]
    for name, count, planted in [*cases, ("fmri", 20, 0.25), ("diary", 62, 0.1)]:
        about = {"table": name, "smaller part": count, "planted": planted}
        try:
            table, subject = real_subjects(name)
        except Absent:
            yield about | {"status": "absent"}
            continue
        found = []
        for seed in seeds(15 if planted else 30):
            rng, X = np.random.default_rng(seed), table.copy()
            group = np.isin(subject, rng.permutation(np.unique(subject))[:count])
            if planted:
                a, b = rng.choice(X.columns, 2, replace=False)
                z = (
                    X[b]
                    .groupby(subject)
                    .transform(lambda v: (v - v.mean()) / (v.std() or 1))
                )
                X[a] += planted * group * z * X[a].groupby(subject).transform("std")
            ours = quiet(gcovnb.compare, X, groups=group, subjects=subject)
            theirs = (quiet(t_tests, X, subject, group, k).any() for k in (False, True))
            found.append([len(ours.edges()) > 0, ours.p_value_ <= LEVEL, *theirs])
        names = "any pair", "overall", "t-tests", "shrunken t-tests"
        yield (
            about
            | {"draws": len(found)}
            | dict(zip(names, np.mean(found, axis=0), strict=True))
        )


def power() -> Iterator[Record]:
    """One edge is weaker in the second group, by `change`."""
    designs = [((20, 20), (100, 101)), ((8, 40), (20, 200)), ((40, 40), (15, 30))]
    for (sizes, rows), change in product(designs, (0, 0.15)):
        found = []
        for seed in seeds(40 if change else 80):
            first, second = (
                people(n, rows, seed + k * 10**6, k * change)[0]
                for k, n in enumerate(sizes)
            )
            X = pd.concat(
                [first, second.assign(subject=second.subject + 1000)], ignore_index=True
            )
            subject = X.pop("subject").to_numpy()
            group = subject >= 1000
            ours = quiet(gcovnb.compare, X, groups=group, subjects=subject)
            pairs = ours.pairs().sort_values(["source", "target"])
            named = [(pairs.verdict == "present").to_numpy()]
            named += [t_tests(X, subject, group, shrunk) for shrunk in (False, True)]
            found.append(
                [ours.p_value_ <= LEVEL, *(k[0] if change else k.any() for k in named)]
            )
        names = "overall", "the pair, or any", "t-tests", "shrunken t-tests"
        about = {
            "subjects": str(sizes),
            "rows": f"{rows[0]} to {rows[1] - 1}",
            "change": change,
        }
        yield (
            about
            | {"draws": len(found)}
            | dict(zip(names, np.mean(found, axis=0), strict=True))
        )


def swapped(before: np.ndarray, after: np.ndarray, rng: np.random.Generator) -> float:
    """The paired permutation test of the largest change of a partial correlation."""
    before, after = stats.zscore(before), stats.zscore(after)
    swaps = np.r_[
        np.zeros((1, len(before))), rng.random((SHUFFLES, len(before))) < 0.5
    ][..., None]
    first, second = (
        partial_correlations(x.transpose(0, 2, 1) @ x)
        for x in (np.where(swaps, after, before), np.where(swaps, before, after))
    )
    largest = np.abs(first - second).max(axis=1)
    return float(np.mean(largest >= largest[0]))


def paired() -> Iterator[Record]:
    """One row before and one after, which correlate by 0.7."""
    sizes = [(50, "none"), (200, "none"), (300, "five points")]
    for (n, spoiler), change in product(
        sizes, ("none", "an edge added", "an edge changed")
    ):
        found = []
        for seed in seeds(60):
            X, rng = (
                draw("chain", 10, 2 * n, "none", seed)[0],
                np.random.default_rng(seed),
            )
            X[n:] = 0.7 * X[:n] + 0.51**0.5 * X[n:]
            if change != "none":
                X[n:, 0] += 5 / n**0.5 * X[n:, 5 if change == "an edge added" else 1]
            if spoiler != "none":
                X = 1.0 + np.digitize(X, [-1.2, -0.4, 0.4, 1.2])
            group, subject = np.divmod(np.arange(2 * n), n)
            ours = quiet(gcovnb.compare, X, groups=group, subjects=subject)
            theirs = swapped(X[:n], X[n:], rng)
            found.append(
                [len(ours.edges()) > 0, ours.p_value_ <= LEVEL, theirs <= LEVEL]
            )
        names = "any pair", "overall", "permutation"
        about = {
            "subjects": n,
            "spoiler": spoiler,
            "change": change,
            "draws": len(found),
        }
        yield about | dict(zip(names, np.mean(found, axis=0), strict=True))


def judged(edges: pd.DataFrame, true: np.ndarray) -> dict[str, float]:
    values = true[edges.source.to_numpy(int), edges.target.to_numpy(int)]
    covered = ((edges.lower <= values) & (values <= edges.upper))[values != 0]
    false = np.sum(values == 0) / max(len(values), 1)
    return {"true": np.sum(values != 0), "false": false, "covered": covered.sum()}


def pooled(found: list[dict[str, float]], prefix: str = "") -> Record:
    mean = pd.DataFrame(found).mean()
    cover = mean.covered / mean.true if mean.true else np.nan
    return {
        f"{prefix}true": mean.true,
        f"{prefix}false": mean["false"],
        f"{prefix}cover": cover,
    }


def average() -> Iterator[Record]:
    for count, rows in [
        (10, (30, 31)),
        (40, (10, 200)),
        (200, (3, 8)),
        (100, (200, 201)),
    ]:
        found = []
        for seed in seeds(30):
            X, true = people(count, rows, seed)
            found.append(
                judged(quiet(gcovnb.discover, X, subjects="subject").edges(), true)
            )
        yield {"subjects": count, "rows": f"{rows[0]} to {rows[1] - 1}"} | pooled(found)


SIZES = [(1, 300), (20, 15), (20, 200), (60, 50), (200, 15), (200, 200)]
SCALES = ["five points", "floored", "gaps", "own scales", "own trends"]
fit = partial(quiet, gcovnb.dynamics, subjects="subject", time=["day", "beep"])


def dynamics() -> Iterator[Record]:
    cells = [(*size, "plain") for size in SIZES] + [(60, 50, scale) for scale in SCALES]
    for count, rows, scale in cells:
        found: dict[str, list] = {"temporal": [], "contemporaneous": [], "between": []}
        for seed in seeds(10 if count * rows > 10_000 else 30):
            given = diary(count, rows, seed, scale, spread=0.1 * (count > 1))
            result = fit(given.table)
            for name, own in found.items():
                if network := getattr(result, f"{name}_"):
                    own.append(judged(network.edges(), getattr(given, name)))
        record = {"subjects": count, "rows": rows, "scale": scale}
        for name, own in found.items():
            record |= pooled(own, f"{name} ") if own else {}
        yield record


def in_r(peer: str, table: pd.DataFrame) -> tuple[float, np.ndarray]:
    """The processor seconds of a peer of dynamics.R, and the p-values of its arrows."""
    with tempfile.TemporaryDirectory() as folder:
        table.assign(day=table.day + 1, beep=table.beep + 1).to_csv(
            f"{folder}/X.csv", index=False
        )
        try:
            command = ["Rscript", HERE / "dynamics.R", peer, folder]
            subprocess.run(command, capture_output=True, check=True, timeout=600)
        except (OSError, subprocess.SubprocessError):
            raise Absent from None
        seconds, *found = np.loadtxt(f"{folder}/out")
    return seconds, np.array(found[len(found) // 2 :])


def peers() -> Iterator[Record]:
    """The arrows on the same tables. mlVAR's p-values are cut by our rule."""
    cases = [("mlVAR", *size) for size in SIZES[1:5]] + [("graphicalVAR", 60, 50)]
    for peer, count, rows in cases:
        about, found = {"peer": peer, "subjects": count, "rows": rows}, []
        for seed in seeds(5 if peer == "mlVAR" else 1):
            given = diary(count, rows, seed)
            try:
                seconds, p_values = in_r(peer, given.table)
            except Absent:
                break
            start = time.process_time()
            ours = judged(fit(given.table).temporal_.edges(), given.temporal)
            spent = time.process_time() - start
            real = (given.temporal != 0).ravel()[
                stats.false_discovery_control(p_values) <= LEVEL
            ]
            theirs = real.sum(), (~real).sum() / max(len(real), 1), seconds
            found.append([ours["true"], ours["false"], spent, *theirs])
        if not found:
            yield about | {"status": "absent"}
            continue
        names = [
            f"{who}{what}"
            for who in ("", "their ")
            for what in ("true", "false", "seconds")
        ]
        yield (
            about
            | {"draws": len(found)}
            | dict(zip(names, np.mean(found, axis=0), strict=True))
        )


CASES = {
    "splits": splits,
    "power": power,
    "paired": paired,
    "average": average,
    "dynamics": dynamics,
    "peers": peers,
}
