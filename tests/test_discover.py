"""discover against known graphs, closed forms and bad input."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from oracles import G, ar, assert_inverse_pair, chain, cov, observed
from scipy import stats
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter
from sklearn.utils.estimator_checks import estimator_checks_generator
from truths import FURTHER, SPARSE, SPOILERS, draw, judge

import gcovnb
from gcovnb import GraphDiscovery, discover
from gcovnb._cli import main
from gcovnb.moments.corrections import AdditiveNoise

X = pd.DataFrame(chain(300, 6, seed=1), columns=list("abcdef"))
CHAIN = {"ab", "bc", "cd", "de", "ef"}


def pairs(model):
    return {f"{a}{b}" for a, b in model.edges().iloc[:, :2].to_numpy()}


def verdict(tables, **settings):
    found = []
    for rows, weights, *more in tables:
        edges = discover(rows, **settings, **dict(*more)).edges()
        graph = np.zeros_like(weights)
        graph[edges.source, edges.target] = 1
        found.append(judge(graph, weights))
    return pd.DataFrame(found).mean()


@pytest.mark.parametrize("spoiler", ["none", *SPOILERS, *FURTHER])
@pytest.mark.parametrize("kind", ["precision", "covariance"])
@pytest.mark.filterwarnings("ignore:No maximum likelihood")
def test_known_graphs_are_recovered(spoiler, kind):
    tables = (draw(f, 20, 1500, spoiler, seed, kind) for f in SPARSE for seed in (0, 1))
    found = verdict(tables, kind=kind)
    assert found.false <= 0.08 and found.F1 >= 0.88


@pytest.mark.parametrize(
    "spoiler", ["none", "t4 tails", "five points", "random walk", "gaps"]
)
def test_independent_columns_seldom_get_an_edge(spoiler):
    assert verdict(draw("empty", 10, 150, spoiler, s) for s in range(60)).false <= 0.1


@pytest.mark.parametrize("spoiler", ["none", "gaps"])
def test_more_columns_than_rows(spoiler):
    found = verdict(draw("chain", 150, 120, spoiler, seed) for seed in range(3))
    assert found.false <= 0.08 and found.F1 >= 0.7


def test_diffuse_dependence_is_not_pinned_on_pairs():
    def table(seed):
        weights = np.triu(np.random.default_rng(seed).random((60, 60)) < 0.3, 1) * 1.0
        weights += weights.T
        C = np.linalg.inv(np.eye(60) - 0.9 * weights / np.linalg.eigvalsh(weights)[-1])
        return G(400, 60, seed) @ np.linalg.cholesky(C).T, weights

    assert verdict(map(table, range(6)), method="test").false <= 0.08


def disguised(name, seed):
    Z, weights = draw("random", 15, 900, "none", seed)
    rng = np.random.default_rng(seed)
    few, many, c = rng.integers(4, size=900), rng.permutation(900) // 3, G(900, 1, 9)
    five = np.digitize(Z + 0.7 * G(300, 1, 8)[many], [-1.2, -0.4, 0.4, 1.2])
    depth = rng.normal(7, 1, (900, 1))
    rows, settings = {
        "large groups": (Z * (1 + few[:, None]) + 3 * G(4, 15)[few], {"groups": few}),
        "small groups": (np.exp(Z + G(300, 1, 8)[many]), {"groups": many}),
        "ordinal in small groups": (five, {"groups": many}),
        "interleaved walks": (
            Z.reshape(-1, 3, 15).cumsum(0).reshape(900, 15),
            {"groups": np.arange(900) % 3},
        ),
        "covariate": (np.exp(Z + c), {"covariates": c}),
        "covariate of a walk": ((Z + c).cumsum(0), {"covariates": c.cumsum(0)}),
        "smooth": (gaussian_filter1d(Z, 2, axis=0), {}),
        "seasons": (lfilter([1], np.r_[1, np.zeros(11), -0.8], Z, axis=0), {}),
        "trend": (Z + np.linspace(0, 5, 900)[:, None], {}),
        "sorted": (Z[Z[:, 3].argsort()], {}),
        "mixed": (np.where(np.arange(15) % 2, Z > 0.3, np.exp(Z)), {}),
        "counts": (rng.poisson(np.exp(Z / 1.5 + depth)), {"moments": "clr"}),
        "noise": (Z + 0.4 * G(900, 15, 7), {"moments": AdditiveNoise(0.16)}),
        "kendall": (np.exp(Z), {"moments": "kendall"}),
    }[name]
    return rows, weights, settings


@pytest.mark.parametrize(
    "name",
    [
        *(
            "large groups",
            "small groups",
            "ordinal in small groups",
            "interleaved walks",
        ),
        *("covariate", "covariate of a walk", "smooth", "seasons", "trend", "sorted"),
        *("mixed", "counts", "noise", "kendall"),
    ],
)
@pytest.mark.filterwarnings("ignore:The means drift")
def test_graph_behind_a_disguise(name):
    found = verdict(disguised(name, seed) for seed in range(6))
    assert found.false <= 0.1 and found.F1 >= 0.9


def test_marginal_tests_are_the_textbook_ones():
    edges = discover(X, kind="covariance", fdr=0.2).edges()
    names = [(a, b) for k, a in enumerate(X) for b in X.columns[k + 1 :]]
    exact = np.array([stats.pearsonr(X[a], X[b]).pvalue for a, b in names])
    q = dict(zip(names, stats.false_discovery_control(exact), strict=True))
    assert pairs(discover(X, kind="covariance", fdr=0.2)) == {
        a + b for a, b in q if q[a, b] <= 0.2
    }
    theirs = [q[a, b] for a, b in zip(edges.source, edges.target, strict=True)]
    np.testing.assert_allclose(np.log(edges.q_value), np.log(theirs), rtol=0.1)


def test_matrices_are_the_likelihood_fit_on_the_edges():
    rows = chain(200, 12) @ (np.eye(12) + 0.5 * np.eye(12, k=3)) * np.arange(1, 13)
    S, d = cov(rows), rows.std(axis=0)
    for kind in ("precision", "covariance"):
        model = discover(rows, kind=kind, moments="pearson")
        assert_inverse_pair(model)
        T, W = model.precision_, model.covariance_
        gradient = (
            (S - W) / np.outer(d, d)
            if kind == "precision"
            else (T - T @ S @ T) * np.outer(d, d)
        )
        free = getattr(model, f"{kind}_") != 0
        assert (
            model.converged_ and np.abs(gradient[free]).max() <= 1e-4 and not free.all()
        )
    edges = (model := discover(rows)).edges()
    np.testing.assert_allclose(
        edges.weight, model.partial_correlation_[edges.source, edges.target]
    )


def test_with_gaps_it_is_the_observed_likelihood():
    rows = chain(300, 8, 0.2)
    model = discover(rows, moments="pearson")
    by_precision = observed(rows, model.location_, model.covariance_)[1]
    assert np.abs(by_precision[model.precision_ != 0]).max() < 2e-4


def test_where_no_fit_exists_it_says_so():
    with pytest.warns(UserWarning, match="No maximum likelihood fit.*raised by"):
        model = discover(chain(30, 40), kind="covariance")
    assert model.converged_ and model.ridge_ > 0


def test_intervals_cover_and_edges_only_grow_with_fdr():
    covered = []
    for seed in range(20):
        rows, weights = draw("random", 15, 200, "none", seed)
        strict, usual, loose = (discover(rows, fdr=q) for q in (0.01, 0.05, 0.2))
        assert pairs(strict) <= pairs(usual) <= pairs(loose)
        edges = usual.edges()
        assert (edges.p_value <= edges.q_value).all() and (edges.q_value <= 0.05).all()
        true = weights[edges.source, edges.target]
        covered += ((edges.lower < true) & (true < edges.upper))[true != 0].tolist()
    assert 0.93 <= np.mean(covered) < 1


@pytest.mark.parametrize("front", [discover, gcovnb.fit])
def test_a_matrix_whole_or_a_triangle(front):
    R = X.corr()
    whole = front(R, n_samples=300)
    assert pairs(whole) == pairs(front(X))
    for keep in (np.tri(6), np.tri(6).T, np.tri(6, k=-1)):
        assert front(R.where(keep > 0), n_samples=300).edges().equals(whole.edges())


def test_a_matrix_needs_its_rows_counted():
    for matrix in (
        X.corr(),
        X.cov(),
        X.corr().where(np.tri(6) > 0),
        X.corr().where(np.tri(6, k=-1) > 0),
    ):
        with pytest.raises(ValueError, match="n_samples"):
            discover(matrix)


def test_copies_and_totals_are_set_aside():
    for extra in ({"b2": X.b}, {"b_cm": 3 - 2.54 * X.b}, {"total": X.a + X.c + X.e}):
        with pytest.warns(UserWarning, match="left out.*(copy|determined)"):
            model = discover(X.assign(**extra))
        assert pairs(model) == CHAIN and list(model.left_out_) == list(extra)
    with pytest.warns(UserWarning, match="'total' .determined"):
        discover(X.assign(total=X.a + X.c)[["total", *X]])


def test_prices_wild_days_and_depths_make_no_edges():
    assert len(discover(G(500, 20).cumsum(0)).edges()) <= 1
    prices = np.exp(0.01 * G(500, 20).cumsum(0))
    prices[200] /= 1000
    model = discover(np.diff(np.log(prices), axis=0))
    assert len(model.edges()) <= 1 and "index 199, 200" in " ".join(str(model).split())
    rng = np.random.default_rng(0)
    counts = rng.poisson(rng.lognormal(3, 1, (100, 1)) * np.ones(15))
    assert len(discover(counts, moments="clr").edges()) <= 1


def test_sachs_within_conditions():
    sachs = gcovnb.datasets.load_sachs()
    edges = discover(sachs.data, groups=sachs.condition).edges()
    known = {frozenset(pair) for pair in sachs.consensus.to_numpy()}
    hits = sum({a, b} in known for a, b in zip(edges.source, edges.target, strict=True))
    assert hits >= 7 and hits >= 0.7 * len(edges)


@pytest.mark.parametrize("name", ["lymph", "leukemia"])
@pytest.mark.filterwarnings("ignore:Columns left out")
@pytest.mark.filterwarnings("ignore:The (means drift|rows come in blocks)")
def test_gene_tables(name):
    genes = getattr(gcovnb.datasets, f"fetch_{name}")().data.to_numpy()
    (n, p), order = genes.shape, np.random.default_rng(0).permutation(len(genes))
    assert len(discover(genes, method="test").edges()) >= 200
    some = [discover(genes[:, :60], method=how).edges() for how in ("test", "auto")]
    assert len(some[0]) < len(some[1])
    edges = discover(np.c_[genes[order[: n // 2]], genes[order[n // 2 :]]]).edges()
    assert ((edges.source < p) != (edges.target < p)).mean() <= 0.05


def test_fit_points_to_discover_and_blames_no_independence():
    genes = gcovnb.datasets.fetch_lymph().data
    with pytest.warns(UserWarning) as caught:
        model = gcovnb.fit(genes)
    assert "plainly correlated" in str(caught[-1].message)
    assert "independent" not in str(caught[-1].message) and "not tested" in str(model)


SITE = np.array(["north", "south", "none"])[np.arange(300) % 3]
AGE = 40 + 10 * G(300, 1, 4)[:, 0]
STUDY = X.add(3 * (np.arange(300) % 3) + AGE / 5, axis=0).assign(site=SITE, age=AGE)


def test_groups_and_covariates_by_name_or_by_value(tmp_path, capsys):
    model = discover(STUDY, groups="site", covariates=["age"])
    assert pairs(model) == CHAIN and model.left_out_ == {
        "site": "groups",
        "age": "covariate",
    }
    assert np.isfinite(model.score(STUDY))
    STUDY.to_csv(path := tmp_path / "study.csv", sep=";", decimal=",", index=False)
    for other in (
        discover(STUDY[list(X)], groups=list(SITE), covariates=AGE),
        discover(pl.from_pandas(STUDY), groups="site", covariates="age"),
        discover(path, groups="site", covariates="age"),
        GraphDiscovery(covariates="age").fit(STUDY.drop(columns="site"), groups=SITE),
        pickle.loads(pickle.dumps(model)),
    ):
        pd.testing.assert_frame_equal(other.edges(), model.edges())
    assert pairs(discover(STUDY, covariates=["site", "age"])) == CHAIN
    out = tmp_path / "edges.csv"
    assert (
        main(
            [
                "discover",
                str(path),
                "--groups",
                "site",
                "--covariates",
                "age",
                "--edges",
                str(out),
            ]
        )
        == 0
    )
    pd.testing.assert_frame_equal(pd.read_csv(out), model.edges())
    assert "within 3 groups" in capsys.readouterr().out


def test_a_file_named_like_a_command_is_still_fitted(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    X.to_csv("discover", index=False)
    assert main(["discover", "--alpha", "0.2"]) == main(["fit", "discover"]) == 0
    assert capsys.readouterr().out.count("GraphicalLasso") == 2
    assert (
        main(["discover", "discover"]) == 0
        and "GraphDiscovery" in capsys.readouterr().out
    )


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"fdr": 5}, "between 0 and 1"),
        ({"kind": "causal"}, "kind must be"),
        ({"moments": "ranks"}, "moments must be"),
        ({"series": "maybe"}, "series must be"),
        ({"groups": "sight"}, "no column 'sight'"),
        ({"groups": [1, 1, 2]}, "each of the 300 rows"),
        ({"groups": np.arange(300)}, "No two rows share"),
        ({"groups": pd.Series(SITE)[::-1]}, "another order"),
        ({"covariates": np.full(300, np.inf)}, "infinite"),
        (
            {"covariates": pd.Series([*range(30)] * 10, dtype=object).replace(7, "7?")},
            "but also '7",
        ),
        ({"n_samples": 300}, "square"),
        ({"n_samples": 300, "groups": "a"}, "need rows"),
    ],
    ids=str,
)
def test_bad_settings_are_named(settings, words):
    with pytest.raises(ValueError, match=words):
        discover(X, **settings)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(6))
def test_any_small_table_gives_a_graph_or_a_named_refusal(seed):
    rng, graphs = np.random.default_rng(seed), 0
    for _ in range(40):
        n, p = rng.choice([3, 6, 15, 40, 120]), rng.choice([1, 2, 3, 8, 30])
        rows = (
            rng.standard_normal((n, p))
            @ np.linalg.cholesky(ar(p, rng.choice([0, 0.6, 0.999]))).T
        )
        rows = [rows, np.exp(3 * rows), rows.round(), rows > 1, rows.cumsum(0)][
            rng.integers(5)
        ]
        rows = np.where(rng.random((n, p)) < rng.choice([0, 0, 0.1, 0.5]), np.nan, rows)
        settings = {
            "kind": rng.choice(["precision", "covariance"]),
            "groups": rng.integers(1 + n // rng.choice([2, 50]), size=n)
            if rng.random() < 0.3
            else None,
            "covariates": rng.standard_normal((n, 2)) if rng.random() < 0.3 else None,
            "series": ["auto", "auto", True][rng.integers(3)],
        }
        try:
            model = discover(rows * 10.0 ** rng.integers(-6, 7, p), **settings)
        except ValueError as error:
            assert str(error).startswith(
                ("No column", "No two rows", "There are about")
            )
            continue
        edges, graphs = model.edges(), graphs + 1
        assert np.isfinite(
            edges.iloc[:, 2:].to_numpy(float)
        ).all() and "nan" not in str(model)
        assert (edges.lower <= edges.weight).all() and (
            edges.weight <= edges.upper
        ).all()
        assert np.isfinite(model.precision_).all()
    assert graphs >= 25


@pytest.mark.parametrize("kind", ["precision", "covariance"])
@pytest.mark.filterwarnings("ignore:No maximum likelihood")
@pytest.mark.filterwarnings("ignore:The (means drift|rows come in blocks)")  # iris
def test_scikit_learn_checks(kind):
    for instance, check in estimator_checks_generator(GraphDiscovery(kind=kind)):
        if "array_api" not in check.func.__name__:  # needs scipy set up for it
            check(instance)


def nothing(make):
    """The share of tables of unrelated columns that get any edge."""
    return verdict(
        (make(G(504, 10, seed)), np.zeros((10, 10))) for seed in range(30)
    ).false


def with_binary_and_wild(Z):
    return np.c_[Z[:, :8] + 8 * (np.arange(504) % 40 == 7)[:, None], Z[:, 8:] > 0]


@pytest.mark.parametrize(
    "make",
    [
        with_binary_and_wild,
        lambda Z: np.tile(Z[:168], (3, 1)),
        lambda Z: np.repeat(Z[:100], 5, axis=0),
        lambda Z: Z + np.tile(Z[:7], (72, 1))[::-1],
        lambda Z: Z + np.tile(Z[:24], (21, 1))[::-1],
    ],
    ids=["wild beside binary", "appended", "filled forward", "weeks", "days"],
)
def test_unrelated_columns_in_disguise(make):
    assert nothing(make) <= 0.14


def test_a_floor_makes_no_false_edges():
    drawn = (draw("chain", 12, 3000, "none", seed) for seed in range(6))
    found = verdict((np.maximum(Z - 0.5, 0), weights) for Z, weights in drawn)
    assert found.false <= 0.08 and found.F1 > 0.95


def test_dates_out_of_order_earn_a_warning():
    days = pd.date_range("2020", periods=300)
    walks = X.cumsum().set_axis(days)
    assert (
        pairs(discover(walks))
        == pairs(discover(X.set_axis(days).sample(frac=1, random_state=0)))
        == CHAIN
    )
    with pytest.warns(UserWarning, match="Sort by date"):
        discover(walks.sample(frac=1, random_state=0))


def test_ordered_categories_are_ordinal():
    words = X.apply(
        lambda x: pd.qcut(x, 4, labels=["never", "rarely", "often", "always"])
    )
    assert (
        discover(words)
        .edges()
        .equals(discover(words.apply(lambda x: x.cat.codes)).edges())
    )
