"""Each threshold of the route for wide tables, from both sides."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array, diags_array
from suite_giant import table

from gcovnb import GraphicalLasso
from gcovnb.core import _work
from gcovnb.core._certificate import Progress
from gcovnb.precision._select import alone, entry_limit, exit_limit, select, with_matrix
from gcovnb.prox.penalties import L1
from gcovnb.wide import _elimination, _known_graph, _neighbours, _sparse_output
from gcovnb.wide._conjugate import iterated_panels
from gcovnb.wide._giant import Giant, norm_at_most, solve_giant
from gcovnb.wide._inverse import Inverse, survey
from gcovnb.wide._neighbours import NeighbourSearch, filled_in, select_wide
from gcovnb.wide._tiles import Screen, Tiles, check_component

cases = pytest.mark.parametrize


def rows_with(R, n):
    """n centred rows whose mean products are exactly R."""
    noise = np.random.default_rng(0).standard_normal((n, len(R)))
    basis = np.linalg.qr(noise - noise.mean(axis=0))[0]
    return basis @ np.linalg.cholesky(R).T * n**0.5


def pair(r):
    return np.array([[1, r], [r, 1]])


def chain(p, entry):
    return csr_array(diags_array([entry, 1.0, entry], offsets=[-1, 0, 1], shape=(p, p)))


def refused(call):
    try:
        call()
    except (MemoryError, np.linalg.LinAlgError):
        return True
    return False


@cases(
    ("r", "listed", "joined"),
    [
        (0.449, False, False),
        (0.451, True, False),
        (0.5 - 9e-6, True, False),  # ten rows allow for a rounding of 8e-6
        (0.5 - 7e-6, True, True),
    ],
)
def test_pairs_that_are_listed_and_joined(r, listed, joined):
    screen = Tiles(rows_with(pair(r), 10), range(2)).screen(0.5, True)
    assert (len(screen.near) == 1, len(screen.components) == 1) == (listed, joined)


@cases(("r", "count"), [(0.44999, 1), (0.45001, 2)])
def test_the_quick_look_misses_no_pair_after_a_larger_one(r, count):
    X = rows_with(
        np.kron(np.diag([1, 0]), pair(0.9)) + np.kron(np.diag([0, 1]), pair(r)), 10
    )
    assert len(Tiles(X, range(4)).screen(0.5, True).near) == count


@cases(("p", "listed"), [(2828, True), (2829, False)])
def test_four_million_pairs_are_listed(p, listed, monkeypatch):
    monkeypatch.setattr(_work, "available_memory", lambda: 1e12)
    X = np.outer([1.0, -1.0], np.ones(p))
    assert (Tiles(X, range(p)).screen(0.5, True).near is not None) == listed


@cases(("free", "expected"), [(9.7e9, False), (9.5e9, True)])
def test_memory_of_a_dense_component(free, expected, monkeypatch):
    monkeypatch.setattr(_work, "available_memory", lambda: free)
    assert refused(lambda: check_component(10_000)) == expected


@cases(("free", "expected"), [(1300, False), (1200, True)])
def test_memory_of_a_covariance(free, expected, monkeypatch):
    monkeypatch.setattr(_work, "ALWAYS_FITS", 0)
    monkeypatch.setattr(_work, "available_memory", lambda: free)
    diagonal = Inverse(chain(20, 0.0), np.ones(20), 0.0)
    assert refused(diagonal.tocsr) == expected


@cases(("numbers", "expected"), [(2.4e7, False), (2.6e7, True)])
def test_small_jobs_are_never_refused(numbers, expected, monkeypatch):
    monkeypatch.setattr(_work, "available_memory", lambda: 0)
    assert refused(lambda: _work.check_memory(numbers, "It", "")) == expected


@cases(("r", "entries"), [(0.9e-10, 2), (1.1e-10, 4)])
def test_negligible_correlations_are_left_out(r, entries):
    assert Inverse(chain(2, r), np.ones(2), 0.0).tocsr().nnz == entries


@cases(("p", "expected"), [(980, False), (1020, True)])
def test_steps_of_conjugate_gradients(p, expected):  # this chain needs p of them
    assert refused(lambda: next(iterated_panels(chain(p, -0.5), 1e-8, [0]))) == expected


def test_the_error_that_elimination_states():
    error = survey(chain(5, 0.0), np.arange(1), np.ones(5), 1e-6).error
    assert 0.9e-13 < error < 1.1e-13


@cases("by_gradients", [False, True])
def test_both_routes_survey_the_inverse(by_gradients, monkeypatch):
    if by_gradients:
        monkeypatch.setattr(_elimination, "LARGEST_CORE", 0)
    T = chain(1100, -0.45)
    wanted = np.flatnonzero(T.toarray())
    found = survey(T, wanted, np.ones(1100), 1e-9)
    assert np.allclose(found.wanted, np.linalg.inv(T.toarray()).flat[wanted], atol=1e-8)
    assert np.isclose(found.logdet, np.linalg.slogdet(T.toarray())[1])
    assert 1.899 < norm_at_most(T) < 1.901


def violation(S, alpha):
    """Of the thin solver's answer, by a dense inverse."""
    p = len(S)
    near = np.flatnonzero(np.abs(np.triu(S, 1)) > 0.9 * alpha)
    cost = np.full(p, alpha**0.5)
    problem = Giant(lambda i, j: S[i, j], near, cost, 0.1, np.ones(p), 1e-6)
    found = solve_giant(problem, Progress(500))
    assert found.converged
    T = found.precision.toarray()
    G, penalty = S - np.linalg.inv(T), alpha * (1 - np.eye(p))
    return np.where(T == 0, abs(G) - penalty, abs(G + penalty * np.sign(T))).max()


@cases("family", ["chain", "random", "strong hubs"])
def test_the_solver_reaches_a_true_certificate(family):
    assert violation(np.corrcoef(table(family, 300, 200).T), 0.2) < 1e-6


@cases("implied", [0.0175, 0.022])
def test_a_pair_that_is_no_candidate_is_watched(implied):
    a, b = 0.2 + implied**0.5, -0.1799  # the two edges imply so much of the third pair
    assert violation(np.array([[1, a, b], [a, 1, a], [b, a, 1]]), 0.2) < 1e-6


def candidates(R, n):
    search = NeighbourSearch(rows_with(R, n).T.copy(), n)
    search.nominate()
    return search.j[search.i == 0]


@cases(("score", "count"), [(3.95, 0), (4.05, 1)])
def test_the_score_of_a_candidate(score, count):
    r = np.sqrt(1 - np.exp(-(score**2) / 100))
    assert len(candidates(pair(r), 100)) == count


@cases(("others", "count"), [(9, 9), (10, 10), (11, 10)])
def test_nominees_of_one_variable(others, count):
    assert len(candidates(0.5 + 0.5 * np.eye(others + 1), 100)) == count


@pytest.fixture
def calls(monkeypatch):
    """How often each step of the search is called."""
    counted = Counter()

    def count(owner, name):
        step = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a: counted.update([name]) or step(*a))

    count(NeighbourSearch, "nominate")
    count(NeighbourSearch, "add_and_drop")
    count(_neighbours, "_draw")
    return counted


@cases(("p", "passes"), [(999, 5), (1000, 1)])
def test_passes_while_one_edge_changes(p, passes, calls, monkeypatch):
    monkeypatch.setattr(NeighbourSearch, "add_and_drop", lambda self: 1)
    select_wide(np.random.default_rng(0).standard_normal((p, 30)), 30)
    assert calls["nominate"] == passes


def scripted(monkeypatch, p, correlations):
    """A search on a chain of candidates, whose partial correlations we dictate."""

    def refresh(self, nodes):
        self.partial[:] = correlations(self)

    monkeypatch.setattr(NeighbourSearch, "refresh", refresh)
    search = NeighbourSearch(np.empty((p, 0)), 1000)
    search.admit(np.arange(p - 1) * (p + 1) + 1)
    return search


def test_rounds_of_adding(monkeypatch):  # each edge must wait for the stronger one
    search = scripted(monkeypatch, 3002, lambda s: 0.9 - (s.i + s.j) / 20_000)
    assert search.add_and_drop() == 3000


def test_a_pair_that_comes_and_goes_is_left_out(monkeypatch):
    states = []

    def fickle(search):
        states.extend(search.linked[:1])
        return np.where(search.linked, 0.0, 0.9)

    scripted(monkeypatch, 2, fickle).add_and_drop()
    assert states == [False, True, False, True, False]


def test_rounds_of_filling(calls):
    x = rows_with(pair(0.8), 50)
    x[0, 0] = np.nan
    assert np.isfinite(filled_in(x, 50)).all()
    assert calls == {"nominate": 2, "add_and_drop": 12, "_draw": 24}


def test_draws_are_clipped():
    Z, first = np.zeros((1, 4)), np.zeros(4, np.int64)
    noise = np.array([-6.1, -5.9, 5.9, 6.1])
    _neighbours._draw(Z, (first, np.arange(4)), noise, first, first, noise)
    assert Z.tolist() == [[-6, -5.9, 5.9, 6]]


@cases(("n", "most"), [(5, 1), (29, 8), (30, 9), (902, 299), (903, 300), (2000, 300)])
def test_room_for_neighbours(n, most):
    assert select(np.eye(400), n).members.shape[1] == most


@cases(("left", "usable"), [(0.9e-8, False), (1.1e-8, True)])
def test_a_column_that_the_neighbours_determine(left, usable):
    copy = np.sqrt(1 - left)
    R = np.array([[1, 0.9, 0.9 * copy], [0.9, 1, copy], [0.9 * copy, copy, 1]])
    found = alone(R, 1)
    found.members[0], found.degree[0] = 1, 1
    assert np.isfinite(with_matrix(found, R).partial[0, 2]) == usable


def test_an_edge_that_just_entered_stays():
    assert 0.9e-9 < exit_limit(100, 10, 1) / entry_limit(100, 10, 1) - 1 < 1.1e-9


def test_the_largest_alpha_is_just_above_the_largest_entry():
    tiles = Tiles(rows_with(pair(0.5), 10), range(2))
    assert 0.5004 < _sparse_output.largest_alpha(tiles, L1(), True) < 0.5006


@cases(("p", "road"), [(3000, "check_component"), (3001, "solve_giant")])
def test_the_size_of_a_giant(p, road, monkeypatch):
    for name in ("check_component", "solve_giant"):

        def stop(*args, name=name):
            raise RuntimeError(name)

        monkeypatch.setattr(_sparse_output, name, stop)
    screen = Screen([np.arange(p)], 1.0, np.arange(1, 2))
    monkeypatch.setattr(Tiles, "screen", lambda *args: screen)
    with pytest.raises(RuntimeError, match=road):
        GraphicalLasso(0.5, sparse_output=True).fit(np.outer([1, 2, 4], np.ones(p)))


def fit_pair(r):
    Z = rows_with(pair(r), 10).T.copy()
    return _known_graph.fit_wide(Z, np.array([0]), np.array([1]), np.ones(2))


@cases(
    ("reached", "said"),
    [
        (0.9e-4, ""),
        (1.1e-4, "after 150 iterations"),
        (0.009, "after 150 iterations"),
        (0.011, "regressions of its two ends"),
    ],
)
def test_what_is_said_of_a_wide_fit(reached, said, monkeypatch):
    def solve(problem, progress):
        history = np.zeros(progress.left)
        found = replace(solve_giant(problem, progress), history=history)
        return replace(found, optimality=reached, converged=reached <= problem.target)

    monkeypatch.setattr(_known_graph, "solve_giant", solve)
    text = "".join(map(str, fit_pair(0.5)[1]))
    assert said in text and bool(said) == bool(text)


@cases(
    ("r", "weight"),
    [(0.9e-6, 1e-6), (1.1e-6, 1.1e-6), (0.99994, 0.99994), (0.99996, 0.99995)],
)
def test_the_range_of_a_weight_from_regressions(r, weight, monkeypatch):
    monkeypatch.setattr(_known_graph, "solve_giant", lambda *args: None)
    T = fit_pair(r)[0].precision
    assert np.isclose(-T[0, 1] / T[0, 0], weight, rtol=1e-6, atol=0)
