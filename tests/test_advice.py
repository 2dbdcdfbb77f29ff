"""Each finding's step, taken from its own text, turns a spoilt table's graph into the true one.

To add a kind of finding, add a `Case` to `CASES`. If its advice has a new form, teach `follow`.
"""

import ast
import inspect
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from oracles import chain
from test_files import FILES

import gcovnb
from gcovnb.checkup._check import findings
from gcovnb.reading._design import with_design


def rng(seed=0):
    return np.random.default_rng(seed + 100)


def named(X, prefix="v"):
    return pd.DataFrame(X).add_prefix(prefix)


def gauss(n=600, p=10, seed=0):
    return named(chain(n, p, seed=seed))


def ratings(n=2000, p=20, points=5, first=1, seed=0):
    cuts = np.linspace(-1.2, 1.2, points - 1)
    return named(1.0 * first + np.searchsorted(cuts, chain(n, p, seed=seed)))


def links(p, prefix="v"):
    return {frozenset([f"{prefix}{j}", f"{prefix}{j + 1}"]) for j in range(p - 1)}


def careless(points=5, first=1, reverse=True, gaps=0.0, n=2000, p=20):
    table = ratings(n, p, points, first)
    table[: n // 20] = first + rng().integers(points, size=(n // 20, 1))
    if reverse:
        table.iloc[:, ::2] = 2 * first + points - 1 - table.iloc[:, ::2]
    return table.mask(rng(1).random(table.shape) < gaps).sample(frac=1, random_state=0)


def skipped():
    table = ratings()
    table.loc[table.v0 < 3, "v10":] = 0
    return table


def unlisted():
    table = gauss(1000)
    table.loc[:600, ["v1", "v4", "v6", "v9"]] = 0
    return table


def coded(n=600, p=10, share=0.05):
    table = ratings(n, p)
    table.loc[rng().random(n) < share, ::3] = 9
    return table


def coded_design():
    age, gender = rng().integers(18, 80, 800), rng(1).integers(1, 3, 800)
    table = gauss(800).add(age / 12 + gender, axis=0).assign(age=age, gender=gender)
    table.loc[::40, "age"], table.loc[5::50, "gender"] = 999, 99
    return table


def two_forms():
    table = gauss(4000, 12)
    table.iloc[::2, 1::3] = table.iloc[1::2, 2::3] = np.nan
    return table


def shifted(**labels):
    table = gauss()
    for seed, label in enumerate(labels.values()):
        codes = pd.factorize(label)[0]
        table += 2 * rng(seed).standard_normal((codes.max() + 1, 10))[codes]
    return table.assign(**labels)


def imputed(number=".imp"):
    table, gaps = gauss(200), rng().random((200, 10)) < 0.15
    guess = 0.4 * (table.shift(axis=1).fillna(0) + table.shift(-1, axis=1).fillna(0))
    copies = [
        table.mask(gaps, guess + 0.8 * rng(k).standard_normal((200, 10))).assign(
            **{number: k, ".id": np.arange(200) + 1}
        )
        for k in range(1, 11)
    ]
    return pd.concat(copies, ignore_index=True)


def counts(p=30, prefix="v", level=3.0, seed=0, n=500):
    depth = 55 ** rng(seed).random((n, 1))
    means = np.exp(chain(n, p, seed=seed) + level + rng(seed + 1).normal(0, 0.5, p))
    return named(rng(seed + 2).poisson(depth * means / 10), prefix)


def shares(p=30, **options):
    table = counts(p, level=6, **options)
    return table.div(table.sum(axis=1), axis=0)


def nested():
    table = shares()
    genera = {f"g{k}": table.iloc[:, k::6].sum(axis=1) for k in range(6)}
    return (100 * table.assign(**genera)).round(5)


def centred():
    return gauss(p=30).pipe(lambda table: table.sub(table.mean(axis=1), axis=0))


def soil():
    return counts().assign(
        pH=rng(7).normal(6.5, 0.5, 500), wet=rng(8).integers(10, 60, 500)
    )


def wild(rows, columns):
    table = gauss()
    table.iloc[rows, columns] = 60 + table.iloc[rows, columns]
    return table


def with_row(table, row):
    return pd.concat([table, row.to_frame().T], ignore_index=True)


def features():
    table = gauss(60, 120).T + 3 * rng().standard_normal((120, 1))
    return table.add_prefix("sample").rename_axis("gene")


@dataclass
class Case:
    kind: str
    table: Callable[[], object]
    truth: set = field(default_factory=partial(links, 10))
    options: dict = field(default_factory=dict)  # of the first call
    door: Callable = gcovnb.discover
    harmful: bool = True  # or the graph is right even before the step
    steps: int = 1
    spare: int = 0  # false edges that the door gives even to a sound table


def plain(kind, table, **more):
    """For what discover mends by default."""
    return Case(kind, table, options={"moments": "pearson"}, **more)


ROW = np.arange(600)
SITE = rng(5).integers(4, size=600)
CASES = {
    "careless": Case("careless", partial(careless, reverse=False), links(20)),
    "careless, reversed": Case("careless", careless, links(20)),
    "careless, four points from 0": Case(
        "careless", partial(careless, 4, 0), links(20), spare=1
    ),
    "careless, seven points with gaps": Case(
        "careless", partial(careless, 7, gaps=0.1), links(20)
    ),
    "careless, beside others": Case(
        "careless",
        lambda: careless().assign(
            age=rng(2).integers(18, 80, 2000), schooling=rng(3).integers(1, 6, 2000)
        ),
        links(20),
    ),
    "skipped": Case("zeros", skipped, links(20)),
    "unlisted": Case("zeros", unlisted),
    "codes": Case("codes", coded),
    "codes, true elsewhere": Case(
        "codes",
        lambda: coded(1000, 60, 0.1).assign(hours=rng().integers(4, 30, 1000)),
        links(60),
    ),
    "rare codes": Case(
        "codes",
        lambda: pd.read_csv(FILES / "rare_codes_7_9.csv"),
        links(8),
        harmful=False,
    ),
    "codes in the design": Case(
        "codes", coded_design, options={"groups": "gender", "covariates": "age"}
    ),
    "constant": Case(
        "constant", lambda: gauss().assign(one=lambda t: 1 + (t.v3 / 200).round(2))
    ),
    "site": Case("roles", partial(shifted, site=SITE)),
    "site and batch": Case(
        "roles", partial(shifted, site=SITE, batch=rng(6).integers(3, size=600))
    ),
    "site and a counter": Case(
        "roles", lambda: shifted(site=SITE).assign(trial=ROW % 20), steps=2
    ),
    "bookkeeping": Case(
        "roles", lambda: gauss().assign(form_complete=lambda t: 2 * (t.v0 + t.v9 < 1))
    ),
    "redcap": Case(
        "roles",
        lambda: pd.read_csv(FILES / "redcap_repeating.csv"),
        links(4),
        harmful=False,
    ),
    "text": Case("groups", partial(shifted, lab=np.array(list("wxyz"))[SITE])),
    "long": Case("long", lambda: gauss().rename_axis("day").reset_index().melt("day")),
    "imputations": Case("imputations", imputed, options={"groups": ".id"}),
    "imputations, unnamed": plain(
        "imputations", partial(imputed, "draw"), harmful=False
    ),
    "empty": Case("empty", lambda: gauss().reindex(range(610)), harmful=False),
    "summary": plain("summary", lambda: with_row(gauss() + 9, (gauss() + 9).sum())),
    "repeats": plain("repeats", lambda: pd.concat([gauss()] * 10, ignore_index=True)),
    "weights": Case(
        "weights", lambda: gauss().assign(final_wt=lambda t: np.exp((t.v0 + t.v9) / 20))
    ),
    "sideways": Case(
        "sideways", lambda: gauss(300, 40).T.rename_axis("gene"), links(40)
    ),
    "matrix": Case("matrix", lambda: gauss().corr()),
    "counts": Case("counts", counts, links(30)),
    "counts with many zeros": Case("counts", partial(counts, level=1.5), links(30)),
    "shares": Case("counts", shares, links(30), door=gcovnb.fit),
    "nested": Case("nested", nested, links(30), steps=2),
    "centred": Case("centred", centred, links(30), door=gcovnb.fit),
    "taxa beside pH": Case("compositions", soil, links(30)),
    "two sets of counts": Case(
        "compositions",
        lambda: counts(20, "a").join(counts(30, "b", seed=9)),
        links(20, "a") | links(30, "b"),
    ),
    "walks": Case("series", lambda: gauss().cumsum(), options={"series": False}),
    "series": Case(
        "series", lambda: gauss().ewm(alpha=0.25).mean(), options={"series": False}
    ),
    "drift": Case(
        "drift",
        lambda: gauss() + np.outer(ROW / 200, rng().normal(size=10)),
        door=gcovnb.fit,
    ),
    "blocks": Case("blocks", lambda: shifted(a=ROW // 150).drop(columns="a")),
    "dummies": Case(
        "dummies",
        lambda: shifted(a=SITE).pipe(pd.get_dummies, columns=["a"], dtype=int),
    ),
    "subjects": Case("subjects", partial(shifted, person=ROW // 20)),
    "time": Case(
        "time",
        lambda: (
            gauss()
            .add(ROW % 20 / 5, axis=0)
            .assign(who=ROW // 20, beep=ROW % 20)
            .sample(frac=1, random_state=0)
        ),
        options={"subjects": "who"},
    ),
    "forms": Case("forms", two_forms, links(12)),
    "skew": plain("skew", lambda: np.exp(2 * gauss())),
    "wild rows": plain("wild", partial(wild, [3, 70], slice(None, None, 2))),
    "wild cells": plain("wild", partial(wild, [3], [4]), harmful=False),
    "copy": Case(
        "redundant",
        lambda: gauss().assign(again=lambda t: 2 * t.v4),
        door=gcovnb.fit,
        spare=7,
    ),
    "total": Case(
        "redundant",
        lambda: gauss().assign(total=lambda t: t.v1 + t.v7),
        door=gcovnb.fit,
        spare=7,
    ),
    "rounded mean": Case(
        "derived",
        lambda: gauss().assign(m=lambda t: t.iloc[:, ::3].mean(axis=1).round(1)),
    ),
    "factor": Case(
        "factor", lambda: gauss(2000, 20) + rng().standard_normal((2000, 1)), links(20)
    ),
}


def found_in(case, data):
    names = "groups", "covariates", "compositions", "subjects", "sample_weight"
    design = {name: case.options.get(name) for name in names}
    return findings(with_design(data, usable=True, **design))


def follow(finding, case, data, folder):
    """The call and the table after the step, as a user would take it from the text."""
    advice = finding.advice.partition(" Here columns")[0]
    names = {"np": np, "pd": pd, "gcovnb": gcovnb, "data": data}
    names["columns"] = finding.columns

    def given(text):
        return eval(f"dict({text})", names)

    if step := re.match(r"Give read_table (missing=.*), or replace", advice):
        data.to_csv(file := folder / "table.csv", index=False)
        return case, gcovnb.read_table(file, **given(step[1]))
    if step := re.match(r"Give (\w+=.*?)(, for [\w ]+)?\.$", advice):
        options = case.options | given(step[1])
        return replace(case, door=gcovnb.discover, options=options), data
    if step := re.match(r"Use gcovnb.fit\(data, (.*)\)\.$", advice):
        return replace(case, door=gcovnb.fit, options=given(step[1])), data
    if advice.startswith("Use gcovnb.discover"):
        return replace(case, door=gcovnb.discover), data
    if step := re.search(r"or else (series=True)", advice):
        return replace(case, options=given(step[1])), data
    if advice.startswith("Add rows that have both"):
        return case, pd.concat([data, gauss(2000, data.shape[1], 1)], ignore_index=True)
    if advice.startswith("Give n_samples"):
        return replace(case, options={"n_samples": len(ROW)}), data
    step = re.search(r"(?:use|pass) ((?:data|pd)\b.*)\.$", advice)
    data = eval(step[1], names)
    if finding.kind == "imputations":  # whose numbers can no longer be the groups
        case = replace(case, options={})
    return case, data


def errors(case, data):
    """The numbers of false and of missed edges. A refusal misses them all."""
    try:
        edges = case.door(data, **case.options).edges()
    except ValueError:
        return 0, len(case.truth)
    found = set(map(frozenset, zip(edges.source, edges.target, strict=True)))
    return len(found - case.truth), len(case.truth - found)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", CASES)
def test_the_step_gives_the_right_graph(name, tmp_path):
    case = CASES[name]
    data = case.table()
    before = errors(case, data)
    assert found_in(case, data)[0].kind == case.kind
    for _ in range(case.steps):
        case, data = follow(found_in(case, data)[0], case, data, tmp_path)
    false, missed = errors(case, data)
    assert max(false - case.spare, missed) <= 1 + len(case.truth) // 10, (
        before,
        false,
        missed,
    )
    assert false + missed < sum(before) or not case.harmful, (before, false, missed)


def test_every_kind_of_finding_has_a_case():
    makers = {"finding", "worded", "Finding", "_total", "_code_faults"}
    kinds = set()
    for module in Path(inspect.getfile(findings)).parent.glob("*.py"):
        for node in ast.walk(ast.parse(module.read_text(encoding="utf-8"))):
            if (
                isinstance(node, ast.Call)
                and ast.unparse(node.func).split(".")[-1] in makers
            ):
                texts = [a.value for a in node.args[:2] if isinstance(a, ast.Constant)]
                kinds.update(texts[:1])
    kinds |= {"series", "drift", "blocks", "dummies"}  # which are not spelt out there
    assert kinds == {case.kind for case in CASES.values()}


def long_name(name):
    return f"{name} {'word ' * 40}"[:200]


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("rename", [str, long_name])
def test_findings_are_short_and_speak_to_callers_of_discover(name, rename):
    case = CASES[name]
    data = case.table().rename(
        columns=lambda c: rename(c) if str(c)[1:].isdigit() else c
    )
    with warnings.catch_warnings(action="ignore"):
        found = found_in(case, data)
    assert found[0].kind == case.kind
    for one in found:
        assert len(f"{one.finding} {one.advice}") <= 400 and "..." not in one.advice
        assert "discover" not in one.advice


@pytest.mark.parametrize("name", ["careless, beside others", "nested", "copy", "total"])
@pytest.mark.parametrize("as_array", [False, True])
def test_steps_work_for_arrays_and_long_names(name, as_array, tmp_path):
    case = CASES[name]
    data = case.table()
    other = data.to_numpy() if as_array else data.rename(columns=long_name)
    ours, theirs = (
        follow(found_in(case, t)[0], case, t, tmp_path)[1] for t in (data, other)
    )
    assert np.array_equal(ours, theirs) and ours.size < data.size


def test_the_step_for_repeats_keeps_rows_that_agree_by_chance():
    table = gauss().clip(lower=0)
    table.iloc[100:140] = 0.0  # all at the floor
    twice = pd.concat(
        [table, table[table.gt(0).sum(axis=1) > 7][:2]], ignore_index=True
    )
    [finding] = [f for f in found_in(CASES["repeats"], twice) if f.kind == "repeats"]
    assert follow(finding, CASES["repeats"], twice, None)[1].equals(table)
    ratings = gauss(600, 4).round().clip(-2, 2)
    stacked = pd.concat([ratings] * 2, ignore_index=True)
    assert ratings.duplicated().any()
    assert "discover leaves out" in " ".join(gcovnb.check(stacked).advice)


def test_a_column_that_was_left_out_is_not_said_to_be_a_node():
    diary = gauss(600, 4).assign(who=ROW // 20, beep=ROW % 20, group=ROW // 300)
    with pytest.warns(UserWarning) as caught:
        found = gcovnb.dynamics(diary, subjects="who", time="beep")
    assert "'group'" in str(found) and "would be a node" not in str(found)
    assert not any("would be a node" in str(one.message) for one in caught)


def test_one_identifier_that_looks_like_a_date_makes_no_dates(tmp_path):
    labels = ["4.D4.1130"] + [f"{k}.5" for k in range(599)]
    gauss().set_axis(labels).to_csv(tmp_path / "table.csv", index_label="id")
    with pytest.warns(UserWarning, match=r"\(identifier\)"):
        gcovnb.read_table(tmp_path / "table.csv")
