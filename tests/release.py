"""What a release promises: its public names, and its answers on small tables.

`python tests/release.py` stores both for the installed version, in tests/data/releases/.
Do that once, when the version is released. A stored file is never edited.
"""

import contextlib
import importlib
import inspect
import io
import json
import pkgutil
import re
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from oracles import G, chain
from scipy.sparse import issparse

import gcovnb
from gcovnb._cli import main
from gcovnb.moments.corrections import AdditiveNoise
from gcovnb.selection.path import fit_path

FOLDER = Path(__file__).parent / "data/releases"


def arguments(function):
    """Name, kind and default of each public argument."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [
        [a.name, a.kind.name, None if a.default is a.empty else repr(a.default)]
        for a in found
        if not a.name.startswith("_")
    ]


def members(cls):
    """The public members that one of our classes, or a parent of ours, defines."""
    ours = [c for c in cls.__mro__ if c.__module__.startswith("gcovnb")]
    names = {name for c in ours for name in vars(c) if not name.startswith("_")}
    return sorted(n for n in names if hasattr(cls, n) and not n.endswith("_request"))


def surface():
    """Each public name, with its arguments if it can be called."""
    walked = pkgutil.walk_packages(gcovnb.__path__, "gcovnb.")
    found = {}
    for module in ["gcovnb", *(m.name for m in walked if "._" not in m.name)]:
        loaded = importlib.import_module(module)
        for name in getattr(loaded, "__all__", ()):
            thing = getattr(loaded, name)
            found[f"{module}:{name}"] = arguments(thing)
            for member in members(thing) if inspect.isclass(thing) else ():
                found[f"{module}:{name}.{member}"] = arguments(getattr(thing, member))
    return found


def command(*line):
    with (
        contextlib.redirect_stdout(io.StringIO()) as out,
        contextlib.redirect_stderr(io.StringIO()),
    ):
        try:
            status = main(list(line))
        except SystemExit as stop:
            status = stop.code
    return status, out.getvalue()


def flags():
    """Those of the bare command, and those of each named one after its name."""
    found = set(re.findall(r"--\w+", command("--help")[1]))
    for name in ("fit", "discover", "compare", "check"):
        own = re.findall(r"--[\w-]+", command(name, "--help")[1])
        found |= {f"{name} {flag}" for flag in own}
    return sorted(found)


WHOLE = pd.DataFrame(chain(80, 5).round(3) * [1, 2, 1, 0.5, 1], columns=list("abcde"))
HOLED = WHOLE.mask(np.isnan(chain(80, 5, 0.1)))
MESSY = HOLED.assign(id=range(80), site="north", flat=1.0)
WIDE = chain(8, 10).round(3)
NUMBERS = WHOLE.a - WHOLE.d + chain(80, 1, seed=5)[:, 0].round(3)
CLASSES = np.digitize(NUMBERS, [-0.5, 0.5])

LONG = pd.DataFrame(chain(600, 6, seed=2).round(3), columns=list("abcdef"))
SITE = np.array(["north", "south", "east"])[np.arange(600) % 3]
AGE = (40 + 10 * G(600, 1, 4)[:, 0]).round()
STUDY = LONG.add(np.arange(600) % 3 + AGE / 10, axis=0).assign(site=SITE, age=AGE)
TRIAL = LONG.assign(f=np.where(SITE == "east", -LONG.f, LONG.f), site=SITE)
GAPS = np.isnan(chain(600, 6, 0.1))
COUNTS = np.exp(chain(600, 12, seed=3) + G(600, 1, 5) + 5).round()
FILES = Path(__file__).parent / "data/files"


def ratings(X):
    return np.digitize(X, [-1.2, -0.4, 0.4, 1.2]) + 1.0


def studies():
    """A table and the arguments of `discover`, for each way in which rows are prepared."""
    wild = LONG.mul(np.where(np.arange(600) % 150 == 7, 12, 1), axis=0)
    sizes = np.sqrt(np.random.default_rng(0).chisquare(4, (600, 1)) / 4)
    return {
        "plain": (LONG, {"fdr": 0.01}),
        "covariance": (LONG.mask(GAPS), {"kind": "covariance"}),
        "gaps": (LONG.mask(GAPS), {}),
        "skew": (np.exp(LONG), {}),
        "ratings": (ratings(LONG), {}),
        "floor": (LONG.clip(lower=-0.3), {}),
        "wild rows": (wild, {}),
        "heavy tails": (LONG / sizes, {}),
        "walks": (LONG.cumsum(), {}),
        "no series": (LONG, {"series": False, "moments": "pearson"}),
        "repeats": (pd.concat([LONG, LONG[:50]], ignore_index=True), {}),
        "copy and total": (LONG.assign(b2=2 * LONG.b, total=LONG.a + LONG.d), {}),
        "design": (STUDY, {"groups": "site", "covariates": "age"}),
        "log ratios": (COUNTS, {"moments": "clr"}),
        "kendall": (np.exp(LONG), {"moments": "kendall"}),
        "polychoric": (ratings(LONG), {"moments": "polychoric"}),
        "noise": (LONG, {"moments": AdditiveNoise(0.05)}),
    }


def spoilt():
    """A table for each finding of `check`."""
    return {
        "sound": LONG,
        "code": LONG.mask(GAPS & (LONG > 1.5), -99),
        "constant": LONG.assign(one=(LONG.a + 1) - LONG.a),
        "role": LONG.assign(wave=np.arange(600) % 4),
        "total row": pd.concat([LONG + 9, (LONG + 9).sum().to_frame("all").T]),
        "repeats": pd.concat([LONG, LONG[:50]], ignore_index=True),
        "derived": LONG.assign(b2=LONG.b, mean=LONG[list("acd")].mean(axis=1).round(1)),
        "counts": COUNTS,
        "groups": LONG.add(2 * (np.arange(600) % 3), axis=0).assign(lab=SITE),
        "walks": LONG.cumsum(),
        "skew": LONG.assign(c=np.exp(1.5 * LONG.c)),
        "wild cell": LONG.assign(d=LONG.d.mask(LONG.index == 17, 40)),
        "factor": G(250, 30) + G(250, 1, 1),
        "matrix": LONG.corr(),
    }


def models():
    """Name, and a call that returns a fitted model with the data to try it on."""
    g, tight = gcovnb, {"tol": 1e-9}

    def on(estimator, X=WHOLE, y=None, **more):
        return lambda: (estimator.fit(X, y, **more), X, y)

    def lasso(alpha=0.1, **settings):
        return g.GraphicalLasso(alpha, **tight, **settings)

    def fit(X, **settings):
        return lambda: (g.fit(X, **settings), X, None)

    def discover(X, **settings):
        return lambda: (g.discover(X, **settings), X, None)

    discovered = {
        f"discover, {name}": discover(X, **settings)
        for name, (X, settings) in studies().items()
    }
    return discovered | {
        "discover, matrix": lambda: (g.discover(LONG.cov(), n_samples=600), LONG, None),
        "discover, estimator": on(g.GraphDiscovery(0.1, moments="normal"), LONG),
        "joint": on(g.JointGraphicalLasso(0.1, similarity=0.05, **tight), y=CLASSES),
        "joint, fused": on(
            g.JointGraphicalLasso(0.1, penalty="fused", standardize=True, **tight),
            HOLED,
            CLASSES,
        ),
        "latent": on(g.LatentGraphicalLasso(0.1, rank_penalty=0.2, **tight)),
        "tuned, latent": on(g.Tuned(g.LatentGraphicalLasso(**tight))),
        "lasso, log ratios": on(lasso(moments="clr"), COUNTS[:80, :6]),
        "lasso, polychoric": on(lasso(moments="polychoric"), ratings(WHOLE)),
        "em, held": on(
            g.MissingGraphicalLasso(0.1, hold_variances=True, **tight), HOLED
        ),
        "lasso": on(lasso()),
        "lasso, gaps": on(lasso(standardize=True, max_eigenvalue=1.2), HOLED),
        "lasso, adaptive": on(lasso(weights="adaptive", penalize_diagonal=True)),
        "lasso, ranks": on(lasso(moments="kendall", project=True), HOLED),
        "lasso, noise": on(lasso(moments=AdditiveNoise(0.05), assume_centered=True)),
        "lasso, matrix": on(lasso(covariance="precomputed"), WHOLE.cov(), n_samples=80),
        "lasso, sparse": on(lasso(0.6, sparse_output=True, standardize=True), WIDE),
        "mcp": on(lasso(penalty="mcp", max_eigenvalue="auto")),
        "elastic net": on(lasso(penalty="elasticnet", l1_ratio=0.3)),
        "ridge": on(lasso(penalty="ridge", penalize_diagonal=True)),
        "em": on(g.MissingGraphicalLasso(0.1, standardize=True, **tight), HOLED),
        "nodewise": on(g.NodewiseLasso(0.1, radius=2, **tight)),
        "covariance lasso": on(g.CovarianceLasso(0.1, weights="adaptive", **tight)),
        "sparse covariance": on(g.SparseCovariance(4, ridge=0.1, **tight)),
        "threshold": on(g.ThresholdedCovariance(0.2, standardize=True)),
        "characteristic": on(g.CharacteristicShrinkage(0.1, B=np.ones(5), **tight)),
        "regressor": on(
            g.PrecisionRegressor(0.1, standardize=True, **tight), HOLED, NUMBERS
        ),
        "regressor, precision": on(
            g.PrecisionRegressor(0.1, shrink="precision", **tight), y=NUMBERS
        ),
        "lda": on(g.PrecisionLDA(0.1, standardize=True, **tight), HOLED, CLASSES),
        "cv": on(g.GraphicalLassoCV(3, n_refinements=2, cv=3, **tight)),
        "tuned": on(g.Tuned(lasso())),
        "tuned, stars": on(g.Tuned(lasso(), criterion="stars", random_state=0)),
        "tuned, edges": on(g.Tuned(g.SparseCovariance(**tight), criterion="bic")),
        "tuned, em": on(
            g.Tuned(
                g.MissingGraphicalLasso(**tight),
                criterion="cv",
                scoring="frobenius",
                grid={"alpha": [0.01, 0.1, 1]},
            ),
            HOLED,
        ),
        "tuned, lda": on(
            g.Tuned(
                g.PrecisionLDA(**tight),
                criterion="cv",
                scoring="likelihood",
                grid={"alpha": [0.01, 0.1, 1], "standardize": [False, True]},
                random_state=0,
            ),
            y=CLASSES,
        ),
        "fit": fit(WHOLE),
        "fit, messy": fit(MESSY),
        "fit, array": fit(np.insert(WHOLE.to_numpy(), 1, 5.0, axis=1), alpha=0.2),
        "fit, covariance": fit(WHOLE, kind="covariance"),
    }


# A faster solver may change these values. The names must stay.
EFFORT = ("history_", "n_iter_", "optimality_", "optimality")
ON_ROWS = ["mahalanobis", "predict", "predict_proba", "decision_function"]
ON_ROWS += ["transform", "conditional_std"]


def plain(value):
    """A result as JSON holds it. Of an object that is no data, only its type."""
    if isinstance(value, pd.DataFrame):
        value = dict(value.items())
    if isinstance(value, dict):
        return {str(k): None if k in EFFORT else plain(v) for k, v in value.items()}
    if hasattr(value, "edges") and not hasattr(gcovnb, type(value).__name__):
        return plain(value.precision_)  # a group's part of a model, of a private type
    if issparse(value):
        return {"sparse": plain(value.toarray())}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.9g}")
    return value if isinstance(value, str | int | None) else type(value).__name__


def summary(text):
    """The facts of a printed summary by heading, without the size of the residual."""
    parts = re.split(r"^  (\w+(?: \w+)?)  +", text.split("\n\n")[0], flags=re.M)
    words = [" ".join(part.split()).split(" hold to")[0] for part in parts]
    return {"title": words[0]} | dict(zip(words[1::2], words[2::2], strict=True))


def read(model, X, y):
    offered = [n for n in dir(model) if not n.startswith("_") and hasattr(model, n)]
    found = {name: getattr(model, name) for name in offered if name.endswith("_")}
    found |= {name: getattr(model, name)(X[:4]) for name in ON_ROWS if name in offered}
    return found | {
        "offers": {n: True for n in offered if not n.endswith("_request")},
        "edges": model.edges(),
        "score": model.score(X, y),
        "summary": summary(str(model)),
    }


def compared(X, **settings):
    found = gcovnb.compare(X, **settings)
    named = {
        name: getattr(found, name) for name in ("p_value_", "groups_", "left_out_")
    }
    return named | {"edges": found.edges(), "summary": summary(str(found))}


def read_file(name, **settings):
    """The size, names and first rows of a table, with what the reader said of it."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            table = gcovnb.read_table(FILES / name, **settings)
        except ValueError:
            return "refused"
    return {
        "shape": table.shape,
        "start": table.iloc[:3, :12],
        "sum": float(np.nansum(table)),
        "left out": table.attrs["left_out"],
        "warned": bool(caught),
    }


def readings():
    names = [path.name for path in sorted(FILES.iterdir()) if path.suffix != ".json"]
    given = {
        "code_99.csv": {"missing": [99]},
        "genes_in_rows.tsv": {"transpose": True, "sep": "tab"},
        "numeric_names.csv": {"header": True},
        "year_column.csv": {"decimal": ".", "encoding": "utf-8"},
    }
    return {f"read {name}": partial(read_file, name) for name in names} | {
        f"read {name}, with arguments": partial(read_file, name, **settings)
        for name, settings in given.items()
    }


def run_command(*options, name=None, table=MESSY):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        table.to_csv("in.csv", index=False)
        line = ["in.csv", "--edges", "e.csv", "--plot", "g.svg", *options]
        status, out = command(name, *line) if name else command(*line)
        edges, drawn = pd.read_csv("e.csv"), Path("g.svg").exists()
    return {"status": status, "summary": summary(out), "edges": edges, "plot": drawn}


def cases():
    exact = gcovnb.GraphicalLasso(0.1, tol=1e-9)
    fitted = {name: lambda m=make: read(*m()) for name, make in models().items()}
    checked = {f"check, {k}": partial(gcovnb.check, X) for k, X in spoilt().items()}
    return (
        fitted
        | checked
        | readings()
        | {
            "compare": partial(compared, TRIAL, groups="site"),
            "compare, ratings": partial(
                compared, ratings(TRIAL.iloc[:, :6]), groups=SITE
            ),
            "compare, covariance": partial(
                compared, STUDY, groups="site", covariates="age", kind="covariance"
            ),
            "compare, gaps": partial(
                compared, TRIAL.iloc[:, :6].mask(GAPS), groups=SITE
            ),
            "command, discover": lambda: run_command(
                *("--groups", "site", "--covariates", "age", "--fdr", "0.1"),
                *("--series", "no", "--moments", "normal"),
                name="discover",
                table=STUDY,
            ),
            "command, compare": lambda: run_command(
                "--groups", "site", name="compare", table=TRIAL
            ),
            "command, check": lambda: command("check", str(FILES / "code_99.csv")),
            "path": lambda: [
                [point.value, point.status, point.model.precision_]
                for point in fit_path(exact, WHOLE)[::8]
            ],
            "bootstrap": lambda: gcovnb.bootstrap_edges(
                exact, HOLED, n_resamples=5, random_state=0
            ),
            "command": run_command,
            "command, covariance": lambda: run_command(
                "--kind=covariance", "--alpha=0.2"
            ),
        }
    )


def answer(name):
    with warnings.catch_warnings(action="ignore"):
        return plain(cases()[name]())


if __name__ == "__main__":
    promised = {"surface": surface(), "flags": flags()}
    promised["answers"] = {name: answer(name) for name in cases()}
    FOLDER.mkdir(exist_ok=True)
    with (FOLDER / f"{gcovnb.__version__}.json").open("x") as file:
        file.write(json.dumps(promised) + "\n")
