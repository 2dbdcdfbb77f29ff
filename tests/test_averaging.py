"""Averaging over graphs, against quadrature, its own prior, closed forms and known graphs."""

import _thread
import itertools
import pickle
import signal
import threading

import numpy as np
import pandas as pd
import pytest
from oracles import G, assert_inverse_pair, chain
from scipy import stats
from sklearn.exceptions import ConvergenceWarning
from test_discover import disguised, verdict
from threadpoolctl import threadpool_limits
from truths import draw

import gcovnb
from gcovnb import discover
from gcovnb._cli import main
from gcovnb.averaging import _chains
from gcovnb.averaging._posterior import posterior_of
from gcovnb.averaging._sweep import Prior, empty_tally, sweep
from gcovnb.core._work import watched
from gcovnb.discovery import _choice
from gcovnb.moments._polychoric import polychoric
from gcovnb.moments.corrections import AdditiveNoise

ODDS, MEANS, DEVIATIONS = np.array(
    [[0.5, 0.25, 0.075], [0.4, -0.4, 0], [0.2, 0.2, 0.35]]
)


def sampled(S, n, rng, sweeps):
    p = len(S)
    prior = Prior(np.ones((2, p, p)) * ODDS[:2, None, None], 0.4, 0.2, 0.1, np.ones(p))
    T, W, B = np.eye(p), np.eye(p), n * S + np.eye(p)
    for count in (50, sweeps):
        sweep(T, W, B, float(n), prior, tally := empty_tally(p), rng, count)
    return posterior_of(tally, sweeps)


def matrices(entries, diagonal):
    T = diagonal[..., None] * np.eye(p := diagonal.shape[-1])
    i, j = np.triu_indices(p, 1)
    T[..., i, j] = T[..., j, i] = entries
    return T


def weights_of(T):
    i, j = np.triu_indices(T.shape[-1], 1)
    return -T[..., i, j] / np.sqrt(T[..., i, i] * T[..., j, j])


def test_all_graphs_of_four_nodes_by_quadrature():
    n, S = 10, np.corrcoef(chain(10, 4, seed=3).T)
    points, spread = (
        stats.qmc.Sobol(16, seed=0).random(2**14),
        stats.lognorm(0.5, 0, 1.3),
    )
    slab = np.searchsorted(ODDS.cumsum() / ODDS.sum(), points[:, :6])
    sizes = MEANS[slab] + DEVIATIONS[slab] * stats.norm.ppf(points[:, 6:12])
    diagonal, sums = spread.ppf(points[:, 12:]), np.zeros(13)
    for graph in itertools.product((0, 1), repeat=6):
        T = matrices(-sizes * graph, diagonal)
        mass = np.linalg.eigvalsh(T).clip(0).prod(axis=1) ** (n / 2)
        mass *= np.exp(-(T * (n * S + np.eye(4))).sum(axis=(1, 2)) / 2)
        mass *= ODDS.sum() ** sum(graph) / spread.pdf(diagonal).prod(axis=1)
        sums += np.r_[mass.sum(), mass.sum() * np.array(graph), mass @ weights_of(T)]
    found = sampled(S, n, np.random.default_rng(0), 40_000)
    np.testing.assert_allclose(found.probability, sums[1:7] / sums[0], atol=0.01)
    np.testing.assert_allclose(found.weight, sums[7:] / sums[0], atol=0.005)


def test_calibration_on_draws_from_the_prior():
    rng, count, n = np.random.default_rng(0), 3000, 40
    slab = rng.choice(4, (count, 6), p=np.r_[ODDS, 1] / (1 + ODDS.sum()))
    sizes = rng.normal(np.r_[MEANS, 0][slab], np.r_[DEVIATIONS, 0][slab])
    truths = matrices(-sizes, rng.exponential(2, (count, 4)))
    truths = truths[np.linalg.eigvalsh(truths)[:, 0] > 0][:1000]
    found = []
    for T in truths:
        X = rng.multivariate_normal(np.zeros(4), np.linalg.inv(T), n)
        found.append(sampled(X.T @ X / n, n, rng, 400)[:4])
    probability, weight, lower, upper = np.transpose(found, (1, 0, 2))
    true = weights_of(truths)
    for low in (0, 0.2, 0.4, 0.6, 0.8):
        own = (low <= probability) & (probability <= low + 0.2)
        error = 3 * 0.5 / np.sqrt(own.sum())
        assert np.mean(true[own] != 0) == pytest.approx(
            probability[own].mean(), abs=error
        )
    sure = probability > 0.99
    assert np.mean(((lower < true) & (true < upper))[sure]) == pytest.approx(
        0.95, abs=0.03
    )
    assert np.mean((true - weight) * np.sign(weight)) == pytest.approx(0, abs=0.005)


def test_two_ratings_give_their_polychoric_correlation():
    X = 1.0 * np.digitize(chain(1500, 2), [-0.3, 1])
    edge = discover(X, method="bayes").edges().iloc[0]
    assert edge.weight == pytest.approx(polychoric(X)[0, 1], abs=0.015)


def test_gaps_that_depend_on_a_neighbour_give_the_likelihood_estimate():
    X = chain(2000, 2)
    X[X[:, 0] > 0.2, 1] = np.nan
    bayes, exact = (
        discover(X, method=method, moments="pearson").edges().weight[0]
        for method in ("bayes", "test")
    )
    assert bayes == pytest.approx(exact, abs=0.02)


def test_drawn_means_cost_as_many_rows_as_centring():
    X, twins = chain(400, 3) + G(200, 3, 1).repeat(2, axis=0), np.arange(400) // 2
    holed = X.copy()
    holed[0, 0] = np.nan  # which makes the sampler draw the means
    centred, drawn = (
        discover(rows, groups=twins, method="bayes", moments="pearson").edges()
        for rows in (X, holed)
    )
    np.testing.assert_allclose(
        drawn[["weight", "lower", "upper"]],
        centred[["weight", "lower", "upper"]],
        atol=0.015,
    )


def dense(n, seed, p=20):
    """Blocks of related items, as in a questionnaire."""
    rng, block = np.random.default_rng(seed), np.arange(p) // 5
    linked = rng.random((p, p)) < np.where(block[:, None] == block, 0.8, 0.2)
    weights = np.triu(linked * rng.uniform(0.2, 1, (p, p)), 1)
    weights += weights.T
    weights *= 0.85 / np.linalg.eigvalsh(weights)[-1]
    X = rng.multivariate_normal(np.zeros(p), np.linalg.inv(np.eye(p) - weights), n)
    return X / X.std(axis=0), weights


X = pd.DataFrame(dense(250, 0)[0]).add_prefix("q")
SCALES = {
    "plain": lambda X: X,
    "five points": lambda X: np.digitize(X, [-1.2, -0.4, 0.4, 1.2]),
    "floored": lambda X: np.maximum(X, -0.2),
    "binary": lambda X: X > 0.3,
    "gaps": lambda X: np.where(G(*X.shape, 7) > 1, np.nan, X),
}


@pytest.mark.parametrize("scale", SCALES)
def test_a_dense_graph_gets_more_edges_and_honest_weights(scale):
    found = {"auto": [], "test": []}
    for seed, method in itertools.product(range(4), found):
        rows, weights = dense(300, seed)
        model = gcovnb.GraphDiscovery(method=method).fit(SCALES[scale](rows))
        pairs = model.pairs()
        found[method].append(pairs.assign(true=weights[pairs.source, pairs.target]))
        assert (model.method_ == "bayes") == (method == "auto")
        assert ("weights are too large" in " ".join(str(model).split())) == (
            method == "test"
        )
    ours, tested = (pd.concat(tables) for tables in found.values())
    edges, absent = (ours[ours.verdict == word] for word in ("present", "absent"))
    hits = ((tested.verdict == "present") & (tested.true != 0)).sum()
    assert (edges.true != 0).sum() > hits and (edges.true == 0).mean() < 0.08
    assert edges.true.between(edges.lower, edges.upper).mean() > 0.88
    assert 0.85 < edges.weight.mean() / edges.true.mean() < 1.25
    assert (absent.true.abs() > 0.1).mean() < 0.08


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
        *("mixed", "counts", "kendall"),
    ],
)
@pytest.mark.filterwarnings("ignore:The means drift")
def test_graph_behind_a_disguise(name):
    found = verdict((disguised(name, seed) for seed in range(3)), method="bayes")
    assert found.false <= 0.1 and found.F1 >= 0.9


@pytest.mark.parametrize("spoiler", ["wild rows", "t4 tails", "gaps by another column"])
def test_spoilt_rows(spoiler):
    tables = (draw("random", 15, 600, spoiler, seed) for seed in range(4))
    found = verdict(tables, method="bayes")
    assert found.false <= 0.08 and found.F1 >= 0.85


def test_independent_columns_seldom_get_an_edge():
    tables = (draw("empty", 12, 100, "none", seed) for seed in range(40))
    assert verdict(tables, method="bayes").false <= 0.05


@pytest.mark.parametrize("spoiler", ["none", "five points", "binary", "gaps"])
def test_sparse_strong_graphs_stay_with_the_tests(spoiler):
    rows = draw("chain", 15, 2000, spoiler, 0)[0]
    model = discover(rows)
    assert model.method_ == "test" and "too large" not in str(model)
    assert model.edges().equals(discover(rows, method="test").edges())


def test_a_table_too_large_to_average_says_what_is_wrong(monkeypatch):
    monkeypatch.setattr(_choice, "MOST_STEP_WORK", 100)
    said = " ".join(str(model := discover(X)).split())
    assert (
        model.method_ == "test"
        and "intervals too narrow" in said
        and "take long" in said
    )
    assert discover(X, method="bayes").method_ == "bayes"


def test_every_view_has_the_posterior_and_the_matrices_their_meaning(tmp_path):
    model = discover(X)
    edges, pairs, nodes = model.edges(), model.pairs(), model.nodes()
    assert list(edges) == list(discover(X, method="test").edges())
    assert len(pairs) == 190 and pairs.probability.is_monotonic_decreasing
    present = pairs[pairs.verdict == "present"]
    present = present.assign(q_value=(1 - present.probability).expanding().mean())
    both = edges.merge(present, on=["source", "target"], suffixes=("", "_pair"))
    assert len(both) == len(edges) == len(present) and edges.q_value.max() <= 0.05
    for column in edges.columns[2:]:
        np.testing.assert_allclose(both[column], both[f"{column}_pair"], atol=1e-9)
    assert nodes.strength.sum() == pytest.approx(2 * edges.weight.abs().sum())
    assert model.to_networkx().size("weight") == pytest.approx(edges.weight.sum())
    assert_inverse_pair(model)
    free = model.precision_ != 0
    assert free.sum() == 20 + 2 * len(edges) and model.converged_
    assert np.abs(model.covariance_ - X.cov(ddof=0).to_numpy())[free].max() < 1e-3
    assert pickle.loads(pickle.dumps(model)).pairs().equals(pairs)
    model.to_html(tmp_path / "graph.html")
    assert "averaged over graphs" in (tmp_path / "graph.html").read_text()


@pytest.mark.parametrize("kind", ["precision", "covariance"])
def test_pairs_under_tests_agree_with_the_edges_and_cover_the_rest(kind):
    covered = []
    for seed in range(10):
        rows, weights = draw("random", 15, 800, "gaps", seed, kind)
        model = discover(rows, kind=kind, method="test")
        pairs, edges = model.pairs(), model.edges().drop(columns="q_value")
        both = edges.merge(pairs, on=["source", "target"], suffixes=("", "_pair"))
        assert (both.verdict == "present").all() and pairs.probability.isna().all()
        np.testing.assert_allclose(both.iloc[:, 2:6], both.iloc[:, 6:10], atol=1e-12)
        rest = pairs[pairs.verdict != "present"]
        inside = (rest.lower >= -0.1) & (rest.upper <= 0.1)
        assert ((rest.verdict == "absent") == inside).all()
        true = weights[rest.source, rest.target]
        covered += ((rest.lower < true) & (true < rest.upper)).tolist()
    assert 0.93 < np.mean(covered) < 0.99


def test_yes_or_no_in_tiny_groups_is_left_to_the_tests():
    family = np.arange(600) // 4
    rows = G(600, 8) + 0.8 * G(600, 1, 1) + G(150, 8, 2)[family] > 0
    model = gcovnb.GraphDiscovery(groups=family).fit(rows)
    assert model.method_ == "test" and (model.edges().weight > 0).all()
    with pytest.raises(ValueError, match="groups are too small"):
        gcovnb.GraphDiscovery(groups=family, method="bayes").fit(rows)


def test_a_column_that_was_hardly_seen_gets_no_edge_from_the_prior():
    rows = np.c_[G(3000, 7) + G(3000, 1, 1), G(3000, 1, 2)]
    rows[6:, 7] = np.nan
    model = gcovnb.GraphDiscovery(method="bayes").fit(rows)
    assert model.nodes().degree.tolist() == [6] * 7 + [0]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("method", ["test", "bayes"])
def test_a_pair_that_was_never_seen_is_not_called_absent(method):
    rows = G(4000, 4)
    rows[:2000, 0] = rows[2000:, 1] = np.nan
    model = discover(rows, method=method)
    assert "1 pair." in " ".join(str(model).split())
    pairs = model.pairs().set_index(["source", "target"])
    assert pairs.verdict[0, 1] == "undecided" and pairs.verdict[2, 3] == "absent"


@pytest.mark.parametrize("method", ["test", "bayes"])
def test_predictability_counts_what_the_edges_miss(method):
    rows = G(570, 21) + 0.5 * G(570, 1, 1)
    true = 1 - 1 / (1.25 * np.linalg.inv(np.eye(21) + 0.25)[0, 0])  # 0.17
    found = discover(rows, method=method).nodes().predictability
    assert found.min() > 0.05 and found.mean() == pytest.approx(true, abs=0.03)


def edge_set(model):
    return {*map(frozenset, model.edges()[["source", "target"]].to_numpy())}


def test_the_seed_decides_and_little_else_matters():
    model = discover(X)
    with threadpool_limits(2):
        pd.testing.assert_frame_equal(discover(X).pairs(), model.pairs(), atol=1e-12)
    assert discover(X).pairs().equals(model.pairs())
    others = [
        discover(X, random_state=1),
        discover(X, random_state=np.random.default_rng(2)),
        discover(X.sample(frac=1, random_state=0)),
        discover(X.iloc[:, ::-1]),
        discover(X * 10.0 ** np.arange(-10, 10)),
        discover(X.corr(), n_samples=250),
    ]
    assert not others[0].pairs().equals(model.pairs())
    for other in others:
        assert len(edge_set(other) & edge_set(model)) >= 0.9 * len(edge_set(model))
    assert (
        edge_set(discover(X, fdr=0.01))
        < edge_set(model)
        < edge_set(discover(X, fdr=0.2))
    )


def test_chains_that_disagree_run_longer_and_then_warn(monkeypatch):
    monkeypatch.setattr(_chains, "MOST_ROUNDS", 12)
    votes = 1.0 * (G(200, 12) + 5 * G(200, 1, 1) > 0)
    with pytest.warns(ConvergenceWarning, match="chains still differ"):
        model = gcovnb.GraphDiscovery(method="bayes").fit(votes)
    assert "chains still differ" in " ".join(str(model).split())


def test_progress_is_reported_and_ctrl_c_stops_the_chains(request):
    # A shell's background job starts with Ctrl-C ignored.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, handler))
    seen = []

    def watch(bar):
        seen.append(bar.done)
        if len(seen) == 10:
            _thread.interrupt_main()

    threads = threading.active_count()
    with threadpool_limits(2), watched(watch), pytest.raises(KeyboardInterrupt):
        discover(X, method="bayes")
    assert seen[-1] > seen[0] and len(seen) < 13 and threading.active_count() == threads


@pytest.mark.parametrize(
    ("data", "settings", "words"),
    [
        (X, {"method": "best"}, "method must be"),
        (X, {"random_state": "x"}, "random_state"),
        (X, {"random_state": -1}, "random_state"),
        (X, {"method": "bayes", "kind": "covariance"}, "precision graphs"),
        (X, {"method": "bayes", "moments": AdditiveNoise(0.1)}, "function for moments"),
        (X[["q0"]], {"method": "bayes"}, "no pair"),
        (1.6 * np.eye(3) - 0.6, {"method": "bayes", "n_samples": 50}, "indefinite"),
    ],
)
def test_bad_settings_are_named(data, settings, words):
    with pytest.raises(ValueError, match=words):
        discover(data, **settings)


@pytest.mark.parametrize("smallest", [-0.1, 10, "small"])
def test_a_bad_smallest_is_named(smallest):
    with pytest.raises(ValueError, match="smallest"):
        discover(chain(100, 3)).pairs(smallest)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(3))
def test_any_small_table_gives_a_posterior_or_a_named_refusal(seed, monkeypatch):
    monkeypatch.setattr(_chains, "MOST_ROUNDS", 8)
    rng, graphs = np.random.default_rng(seed), 0
    for _ in range(20):
        n, p = rng.choice([4, 8, 20, 60]), rng.choice([2, 3, 6, 12])
        rows = G(n, p, rng.integers(99)) + rng.choice([0, 1, 30]) * G(n, 1)
        rows = [rows, np.exp(rows), rows.round(), rows > 1, rows.cumsum(0)][
            rng.integers(5)
        ]
        rows = np.where(rng.random((n, p)) < rng.choice([0, 0.1, 0.5]), np.nan, rows)
        groups = rng.integers(1 + n // 3, size=n) if rng.random() < 0.3 else None
        covariates = rng.standard_normal((n, 1)) if rng.random() < 0.3 else None
        try:
            model = discover(rows, groups=groups, covariates=covariates, method="bayes")
        except ValueError as error:
            assert str(error).startswith(
                ("No column", "No two rows", "There are", "method")
            )
            continue
        pairs, graphs = model.pairs(), graphs + 1
        assert np.isfinite(pairs.iloc[:, 2:7].to_numpy(float)).all()
        assert pairs.weight.between(pairs.lower, pairs.upper).all()
        assert pairs.probability.between(0, 1).all() and "nan" not in str(
            model
        ).replace("np.nan", "")
    assert graphs >= 10


def test_the_command(tmp_path, capsys):
    X.to_csv(file := tmp_path / "items.csv", index=False)
    line = ["discover", str(file), "--method", "bayes", "--random-state", "3"]
    assert main([*line, "--pairs", str(tmp_path / "p.csv"), "--smallest", "0.2"]) == 0
    assert "averaged over graphs" in capsys.readouterr().out
    written, ours = (
        pd.read_csv(tmp_path / "p.csv"),
        discover(X, random_state=3).pairs(0.2),
    )
    pd.testing.assert_frame_equal(written, ours, check_dtype=False, atol=1e-6)
    assert main([*line, "--pairs", str(file)]) == 2
    assert main([*line[:2], "--method", "test", "--p", str(tmp_path / "g.svg")]) == 0
    assert (tmp_path / "g.svg").exists()
