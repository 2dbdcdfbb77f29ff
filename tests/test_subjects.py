"""Repeated measures: subjects as the units, time as the order, and dynamics."""

import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from oracles import G, chain
from scipy import stats
from test_design import run, summary
from test_files import FILES

import gcovnb
from gcovnb.tables._clock import ticks

sys.path.append(str(Path(__file__).parent.parent / "benchmarks"))
from panels import diary, people

WHEN = {"subjects": "subject", "time": ["day", "beep"]}


def ordered(pairs):
    return pairs.sort_values(["source", "target"])


def two_groups(seed, sizes=(15, 15), rows=(60, 61), change=0.0):
    first, second = (
        people(n, rows, seed + 99 * k, k * change)[0] for k, n in enumerate(sizes)
    )
    second["subject"] += 1000
    return pd.concat([first.assign(arm="a"), second.assign(arm="b")], ignore_index=True)


def across(table, **options):
    return run(table, gcovnb.compare, groups="arm", subjects="subject", **options)[0]


def errors(edges, true):
    values = true[edges.source.to_numpy(int), edges.target.to_numpy(int)]
    held = (edges.lower <= values) & (values <= edges.upper)
    return np.sum(values != 0), np.sum(values == 0), held[values != 0].sum()


@pytest.mark.parametrize(
    ("sizes", "rows"), [((15, 15), (60, 61)), ((5, 25), (10, 120))]
)
def test_subjects_who_differ_are_no_groups_that_differ(sizes, rows):
    found = [across(two_groups(seed, sizes, rows)) for seed in range(8)]
    assert sum(one.p_value_ < 0.05 for one in found) <= 2
    assert sum(len(one.edges()) > 0 for one in found) <= 2
    held = [((one.pairs().lower < 0) & (one.pairs().upper > 0)).mean() for one in found]
    assert 0.92 < np.mean(held) < 0.99


@pytest.mark.parametrize("kind", ["precision", "covariance"])
def test_a_changed_edge_is_named_with_its_size(kind):
    found = across(two_groups(0, (25, 25), change=0.3), kind=kind)
    best = found.pairs().iloc[0]
    assert (best.source, best.target, best.verdict) == (0, 1, "present")
    assert best.difference == pytest.approx(best.weight_b - best.weight_a)
    assert found.p_value_ < 0.01 and "25 subjects" in summary(found)
    assert kind == "covariance" or best.lower < -0.3 < best.upper


def test_long_series_give_the_t_test_of_the_subjects_own_weights():
    table = people(12, (4000, 4001), 0, p=4)[0]
    own = [
        -(T := np.linalg.inv(rows.iloc[:, :4].cov()))[0, 1] / np.sqrt(T[0, 0] * T[1, 1])
        for _, rows in table.groupby("subject")
    ]
    graph = run(table, subjects="subject", moments="pearson")[0]
    first = ordered(graph.pairs()).iloc[0]
    interval = stats.ttest_1samp(own, 0).confidence_interval()
    assert np.allclose([first.lower, first.upper], interval, atol=0.004)


@pytest.mark.parametrize("spoil", ["none", "short", "gaps", "ratings", "wide"])
def test_the_average_subject(spoil):
    total = np.zeros(3)
    for seed in range(4):
        table, true = people(60, (3, 8) if spoil == "short" else (20, 40), seed)
        X = table.iloc[:, :8].to_numpy()
        if spoil == "gaps":
            X = np.where(G(*X.shape, 5) > 1, np.nan, X)
        if spoil == "ratings":
            X = 1.0 * np.digitize(X, [-1.8, -0.6, 0.6, 1.8])
        if spoil == "wide":
            X, true = chain(90, 100, seed=seed), 0.4 * np.eye(100, k=1)
            table = pd.DataFrame({"subject": np.arange(90) // 3})
        total += errors(run(X, subjects=table.subject.to_numpy())[0].edges(), true)
    right, false, held = total
    assert right >= 20 and false <= 0.12 * right + 1 and held >= 0.8 * right


def test_before_and_after_is_sharper_when_paired():
    before = chain(200, 6)
    after = 0.9 * before + 0.19**0.5 * chain(200, 6, seed=1)
    after[:, 0] -= 0.3 * after[:, 1]
    arm, subject = np.divmod(np.arange(400), 200)
    table = pd.DataFrame(np.r_[before, after]).assign(arm=arm, subject=subject)
    paired, (unpaired, said) = across(table), run(table, gcovnb.compare, groups="arm")
    assert paired.p_value_ < 0.001 < unpaired.p_value_ and "subjects='subject'" in said
    assert "paired, with 200 subjects" in summary(paired)
    assert "paired, with 150 subjects" in summary(across(table[50:]))


def test_three_groups():
    table = two_groups(0, (30, 15), change=0.3)
    table.loc[table.subject < 15, "arm"] = "c"
    best = across(table).pairs().iloc[0]
    weights = best[["weight_a", "weight_b", "weight_c"]]
    assert (best.source, best.target) == (0, 1) and 0 < best.lower < best.difference
    assert best.difference == pytest.approx(weights.max() - weights.min())


@pytest.mark.parametrize("subjects", [None, np.arange(1200) // 30])
def test_strength(subjects):
    group = np.arange(1200) >= 600
    weak = np.where(
        group[:, None], chain(1200, 10) + 0.7 * G(1200, 10, 3), chain(1200, 10)
    )
    same, other = (
        run(X, gcovnb.compare, groups=group, subjects=subjects)[0]
        for X in (chain(1200, 10), weak)
    )
    assert other.strength_p_value_ < 0.001 < 0.05 < same.strength_p_value_
    assert np.allclose(same.strength_, 7 * 0.4 + 2 * 0.447, atol=0.4)


def test_every_pair_across_rows():
    found = run(chain(600, 6), gcovnb.compare, groups=np.arange(600) % 2)[0]
    pairs = found.pairs(smallest=0.4)
    assert len(pairs) == 15 and set(pairs.verdict) == {"absent"}
    assert np.allclose(pairs.upper - pairs.lower, 4 * np.sqrt(2 / 300), rtol=0.3)
    stored = pickle.dumps(found)
    assert len(stored) < 10_000 and pickle.loads(stored).pairs(0.4).equals(pairs)


@pytest.mark.parametrize("label", ["subject", "code", None, "centred"])
def test_a_comparison_of_rows_asks_for_subjects(label):
    table = two_groups(0, rows=(150, 151))
    who = table.pop("subject")
    if label == "centred":
        table.iloc[:, :8] = table.iloc[:, :8].groupby(who).transform(stats.zscore)
    elif label:
        table[label] = who if label == "subject" else who.map("p{}".format)
    assert "Give subjects" in run(table, gcovnb.compare, groups="arm")[1]


def test_a_diary_file_leads_to_its_chain():
    advice = gcovnb.check(file := FILES / "diary_design_columns.csv").advice[0]
    assert advice == "Give subjects='subjno', time=['phase', 'dayno', 'beepno']."
    edges = run(file, subjects="subjno", time=["phase", "dayno", "beepno"])[0].edges()
    assert set(edges.source + edges.target) == {f"v{j}v{j + 1}" for j in range(5)}


def test_with_time_the_order_of_the_rows_is_nothing():
    table = diary(20, 30, 0, "gaps").table
    mixed = table.sample(frac=1, random_state=0)
    first, second = (ordered(run(t, **WHEN)[0].pairs()).weight for t in (table, mixed))
    assert np.allclose(first, second, atol=1e-6)
    first, second = (
        run(t, gcovnb.dynamics, **WHEN)[0].temporal_.edges() for t in (table, mixed)
    )
    pd.testing.assert_frame_equal(first, second, atol=1e-6)


def test_time_orders_one_series():
    walk = pd.DataFrame(chain(400, 6).cumsum(axis=0))
    walk["date"] = pd.bdate_range("2020-01-01", periods=400)
    graph, said = run(walk.sample(frac=1, random_state=0), time="date")
    right, false, _ = errors(graph.edges(), np.eye(6, k=1))
    assert right == 5 and false <= 1 and not said


@pytest.mark.parametrize(
    ("timing", "steps"),
    [
        ({"t": [0.5, 1.0, 2.0, 2.5]}, [1, 2, 1]),
        ({"day": [1, 1, 2, 2], "beep": [1, 2, 3, 4]}, [1, 2, 1]),
        ({"t": ["2024-01-31", "2024-02-29", "2024-03-31", "2024-05-31"]}, [1, 1, 2]),
        ({"day": [1, 1, 1, 1], "at": ["9:10", "11:00", "13:20", "21:00"]}, [1, 1, 3]),
        (
            {"t": pd.Categorical(["pre", "mid", "post"], ["pre", "mid", "post"], True)},
            [1, 1],
        ),
    ],
)
def test_ticks(timing, steps):
    timing = pd.DataFrame(timing)
    assert (
        np.diff(ticks(timing, np.zeros(len(timing), int), timing[[]])).tolist() == steps
    )


@pytest.mark.parametrize("scale", ["plain", "five points", "gaps", "own trends"])
def test_dynamics_finds_its_three_graphs(scale):
    total = np.zeros((3, 3))
    for seed in range(2):
        given = diary(120, 20, seed, scale)
        found, said = run(given.table, gcovnb.dynamics, **WHEN)
        networks = found.temporal_, found.contemporaneous_, found.between_
        total += [
            errors(n.edges(), true) for n, true in zip(networks, given[1:], strict=True)
        ]
        assert not said and ("own trend" in summary(found)) == (scale == "own trends")
    right, false, held = total.T
    assert (
        (right >= [19, 10, 3]).all()
        and false.sum() <= 5
        and held.sum() >= 0.85 * right.sum()
    )


def test_centring_makes_no_arrow_and_short_means_no_edge():
    subject = np.arange(4000) // 8
    X = chain(4000, 4) + 0.5 * G(500, 4, 1)[subject]
    found = run(X, gcovnb.dynamics, subjects=subject)[0]
    assert found.temporal_.edges().empty and found.between_.edges().empty
    assert len(found.contemporaneous_.edges()) == 3
    assert len(gcovnb.discover(pd.DataFrame(X).groupby(subject).mean()).edges()) >= 2


def test_nights_and_missed_beeps_are_not_bridged():
    X = G(3000, 2)
    day, beep = np.divmod(np.arange(3000), 3)
    X[3::3, 1] += X[2:-1:3, 0]  # from each evening to the next morning
    table = pd.DataFrame(X).assign(day=day, beep=beep, tick=np.arange(3000) + day)
    for time in (["day", "beep"], "tick"):
        assert (
            run(table[[0, 1, *np.atleast_1d(time)]], gcovnb.dynamics, time=time)[0]
            .temporal_.edges()
            .empty
        )
    assert len(run(X, gcovnb.dynamics)[0].temporal_.edges()) == 1


def test_one_long_series_gives_least_squares():
    X = diary(1, 3000, 0, spread=0).table.iloc[:, 3:].to_numpy()
    X = stats.zscore(X)
    slopes = np.linalg.lstsq(X[:-1], X[1:], rcond=None)[0]
    found = run(X, gcovnb.dynamics)[0]
    edges = found.temporal_.edges()
    assert np.allclose(edges.weight, slopes[edges.source, edges.target], atol=0.02)
    assert found.between_ is None and len(edges) >= 10 and "not cause" in summary(found)


def test_dynamics_draws_reports_and_pickles(tmp_path):
    table = diary(10, 30, 0).table.rename(columns={0: "<b>mood</b>"})
    found = run(table, gcovnb.dynamics, **WHEN)[0]
    assert len(found.plot().figure.axes) == 3
    found.to_html(page := tmp_path / "page.html")
    assert "<b>mood" not in page.read_text(encoding="utf-8")
    assert str(pickle.loads(pickle.dumps(found))) == str(found)


def test_prices_are_said_to_wander():
    assert "differences or returns" in run(G(500, 3).cumsum(axis=0), gcovnb.dynamics)[1]


SMALL = diary(6, 20, 0).table


@pytest.mark.parametrize(
    ("door", "table", "options", "words"),
    [
        (gcovnb.dynamics, SMALL.query("subject < 3"), WHEN, "3 subjects"),
        (gcovnb.discover, SMALL.query("subject < 3"), WHEN, "3 subjects"),
        (
            gcovnb.compare,
            SMALL,
            WHEN | {"groups": SMALL.subject > 3},
            "group True has 2 subjects",
        ),
        (gcovnb.dynamics, SMALL[:15], WHEN, "too few rows"),
        (gcovnb.dynamics, SMALL, {"subjects": np.arange(120)}, "only one row"),
        (
            gcovnb.dynamics,
            SMALL,
            WHEN | {"time": "day"},
            r"\(day = 0\) for subject = 0",
        ),
        (gcovnb.discover, SMALL, {"time": ["day", "beep"]}, "give subjects"),
        (gcovnb.discover, SMALL.assign(day="Monday"), WHEN, "'Monday', whose order"),
        (gcovnb.discover, SMALL, WHEN | {"method": "bayes"}, "Leave method out"),
        (gcovnb.dynamics, SMALL, WHEN | {"moments": "clr"}, "moments"),
        (
            gcovnb.dynamics,
            SMALL.assign(lag=SMALL.groupby("subject")[0].shift()),
            WHEN,
            "exact relation",
        ),
    ],
)
def test_refusals_name_their_cause(door, table, options, words):
    with pytest.raises(ValueError, match=words):
        run(table, door, **options)


@pytest.mark.parametrize("seed", range(25))
def test_any_small_panel_gives_a_result_or_a_refusal(seed):
    rng = np.random.default_rng(seed)
    subject = np.repeat(np.arange(12), rng.integers(1, rng.choice([4, 25]), 12))
    X = chain(len(subject), rng.integers(1, 6), seed=seed) * rng.choice([1, 1e6])
    X = rng.choice([np.array, np.sign, np.exp2 if X.max() < 9 else np.abs])(X)
    X[rng.random(X.shape) < rng.choice([0, 0.3])] = np.nan
    X[subject == 0, 0] = 1
    calls = [
        (gcovnb.discover, {}),
        (gcovnb.dynamics, {}),
        (gcovnb.compare, {"groups": subject % 2}),
    ]
    for door, options in calls:
        try:
            found, said = run(X, door, subjects=subject, **options)
        except ValueError as error:
            assert type(error) is ValueError and str(error).endswith("."), error
        else:
            assert (
                "nan" not in str(found).replace("np.nan", "")
                and "encountered" not in said
            )
