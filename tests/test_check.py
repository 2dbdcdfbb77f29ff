"""The check-up: each fault is found and named, and sound tables are left in peace."""

import warnings
from dataclasses import FrozenInstanceError

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from sound import SOUND
from test_files import FILES

import gcovnb
from gcovnb._cli import main
from gcovnb.checkup._check import _STAGES, findings
from gcovnb.checkup._glance import first_glance
from gcovnb.datasets.simulate import ar1, sample
from gcovnb.reading._usable import usable_table

X = pd.DataFrame(sample(ar1(6), n=300, random_state=0), columns=list("abcdef"))
ITEMS = (1.2 * X + 3).round().clip(1, 5)


def G(n, p):
    return np.random.default_rng(0).standard_normal((n, p))


def put(frame, rows, column, value):
    frame = frame.copy()
    frame.loc[rows, column] = value
    return frame


def counts():
    rng = np.random.default_rng(0)
    return rng.poisson(rng.lognormal(0, 0.7, (100, 1)) * rng.uniform(5, 50, 15))


def returns():
    prices = 100 * np.exp(0.01 * G(400, 10).cumsum(axis=0))
    prices[123] /= 1000
    return pd.DataFrame(prices).pct_change().iloc[1:]


SITE = np.arange(300) // 100
FAULTS = {
    "99": (put(ITEMS, [3, 50, 51], "b", 99), ["b"], "missing=[99]"),
    "one 999": (put(ITEMS, [3], "f", 999), ["f"], "missing=[999]"),
    "-99": (put(X, [3, 9], ["a", "c"], -99), ["a", "c"], "missing=[-99]"),
    "9": (put(ITEMS, [3, 50], "b", 9), ["b"], "missing=[9]"),
    "-1": (put(ITEMS, [3, 50], "b", -1), ["b"], "missing=[-1]"),
    "98 and 99": (put(put(ITEMS, [1], "b", 98), [2], "b", 99), ["b"], "[98, 99]"),
    "both ends": (put(put(X, [1], "b", -999), [2], "b", 999), ["b"], "[-999, 999]"),
    "prices": (G(500, 20).cumsum(axis=0), list(range(20)), "differences"),
    "series": (X + 0.6 * X.shift(1).fillna(0), None, "time series"),
    "wild rows": (returns(), None, "index 123, 124"),
    "wild cell": (put(X, [17], "d", 40), ["d"], "index 17"),
    "empty rows": (put(X, [5, 6], list(X), np.nan), [], "index 5, 6"),
    "row of totals": (
        pd.concat([X + 9, (X + 9).sum().to_frame("all").T]),
        [],
        "index all",
    ),
    "appended twice": (pd.concat([X, X], ignore_index=True), [], "repeated"),
    "copy": (X.assign(b2=X.b), ["b2", "b"], "copy"),
    "other units": (X.assign(f2=(32 + 9 * X.f).round()), None, "'f2'"),
    "total": (ITEMS.assign(t=ITEMS.a + ITEMS.e), ["t", "a", "e"], "exactly"),
    "rounded mean": (
        ITEMS.assign(m=ITEMS[list("abcd")].mean(axis=1).round()),
        list("mabcd"),
        "rounding",
    ),
    "reversed item": (
        ITEMS.assign(m=((ITEMS.a + ITEMS.c + 6 - ITEMS.f) / 3).round(1)),
        list("macf"),
        "rounding",
    ),
    "float noise": (X.assign(one=(X.a + 1) - X.a), ["one"], "constant"),
    "rounded ones": (X.assign(s=1 + (X.a / 200).round(2)), ["s"], "constant"),
    "counts": (counts(), list(range(15)), 'moments="clr"'),
    "shares": ((counts() / counts().sum(1, keepdims=True)).round(3), None, "clr"),
    "site": (
        X.assign(Site=np.random.default_rng(0).integers(4, size=300)),
        ["Site"],
        "groups=",
    ),
    "unnamed blocks": (X.assign(z=np.arange(300) // 10 + 101), ["z"], "groups='z'"),
    "cycle": (X.assign(z=np.arange(300) % 15 + 2001), ["z"], "groups='z'"),
    "long numbers": (
        X.assign(z=(5e9 + 1e9 * X.a.clip(-3, 3)).round()[::-1].array),
        ["z"],
        "identifier",
    ),
    "counter": (X.assign(z=np.arange(300)), ["z"], "identifier"),
    "text groups": (
        X.add(2 * (np.arange(300) % 3), axis=0).assign(lab=list("xyz") * 100),
        None,
        "groups='lab'",
    ),
    "features": (8 + 2 * G(200, 1) + 0.4 * G(200, 9)[::-1], None, "transpose"),
    "matrix": (X.corr(), list(X), "n_samples"),
    "triangle": (X.corr().where(np.tri(6, dtype=bool)), list(X), "n_samples"),
    "factor": (
        0.6**0.5 * G(250, 51)[:, 1:] + 0.4**0.5 * G(250, 51)[:, :1],
        None,
        "factor",
    ),
    "skew": (X.assign(c=np.exp(1.5 * X.c)), ["c"], "skew"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_one_fault_gives_one_finding(fault):
    data, columns, words = FAULTS[fault]
    before = data.copy()
    with warnings.catch_warnings(action="ignore"):
        found = gcovnb.check(data)
    assert list(found) == ["finding", "columns", "advice"] and len(found) == 1, found
    assert words in f"{found.finding[0]} {found.advice[0]}"
    assert columns in (None, found["columns"][0])
    assert pd.DataFrame(data).equals(pd.DataFrame(before))


@pytest.mark.parametrize("fault", FAULTS)
def test_no_check_depends_on_those_run_before_it(fault):
    with warnings.catch_warnings(action="ignore"):
        glance = first_glance(usable_table(FAULTS[fault][0]))
        checks = [check for stage in _STAGES for check in stage]
        forwards, backwards = (
            {check: [f.finding for f in check(glance)] for check in order}
            for order in (checks, checks[::-1])
        )
    assert forwards == backwards and any(forwards.values())


def test_a_glance_cannot_be_changed_and_the_users_array_can():
    data = G(50, 3)
    glance = first_glance(usable_table(data))
    for array in (glance.X, glance.some, glance.live, glance.ordinal):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
    with pytest.raises(FrozenInstanceError):
        glance.dependent = True
    assert data.flags.writeable


def test_faults_together_are_each_reported_once():
    table = ITEMS.assign(
        site=SITE, b2=ITEMS.b, m=ITEMS[list("acd")].mean(axis=1).round(1)
    )
    table = put(put(table, [3, 50], "f", 99), [7], list(table), np.nan)
    kinds = [f.kind for f in findings(usable_table(table))]
    assert kinds == ["codes", "roles", "empty", "redundant", "derived"]


@pytest.mark.parametrize("kind", SOUND)
def test_false_alarms_are_rare(kind):
    draws = [SOUND[kind](np.random.default_rng(seed)) for seed in range(60)]
    with warnings.catch_warnings(action="ignore"):  # of a constant item
        assert sum(not gcovnb.check(table).empty for table in draws) <= 3


def said(function, *args, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        model = function(*args, **options)
    return model, [str(warning.message) for warning in caught]


def test_each_door_reports_once_what_it_does_not_deal_with():
    table = put(X.assign(b2=X.b), [3, 9], "a", -99)
    model, messages = said(gcovnb.fit, table)
    (message,) = [m for m in messages if "copy" in m]
    assert "-99" in message and "copy" in message and "-99" in str(model)
    messages = said(gcovnb.discover, table)[1]
    assert sum("-99" in m for m in messages) == sum("copy" in m for m in messages) == 1
    assert "-99" in gcovnb.explore(table).result.summary.value
    walks = G(500, 20).cumsum(axis=0)
    model, messages = said(gcovnb.discover, walks)
    assert not messages and len(model.edges()) <= 1
    assert "differences" in said(gcovnb.discover, walks, series=False)[1][0]


def test_the_advice_works():
    model, messages = said(gcovnb.discover, counts(), moments="clr")
    assert not messages and len(model.edges()) <= 1
    assert not said(gcovnb.discover, X.assign(site=SITE), groups="site")[1]
    assert len(said(gcovnb.discover, returns())[0].edges()) <= 1
    with pytest.raises(ValueError, match="n_samples"):
        gcovnb.fit(X.corr())
    assert len(gcovnb.fit(X.corr(), n_samples=300).edges()) >= 5


def test_large_and_lazy_tables():
    tall = G(200_000, 5)
    tall[123_456] *= 50
    tall[77, 0] = -999
    assert " ".join(gcovnb.check(tall).finding).count("123456") == 1
    assert gcovnb.check(dd.from_pandas(FAULTS["99"][0], 2))["columns"][0] == ["b"]


def test_any_table_gets_an_answer():
    for seed in range(150):
        rng = np.random.default_rng(seed)
        shape = rng.choice([2, 3, 5, 12, 40, 90]), rng.choice([1, 2, 3, 6, 15])
        table = rng.choice(
            [0, 1, 1, 2.5, 9, 99, -1, 1e25, 1e-20, 7][: rng.integers(2, 11)], shape
        )
        table = np.where(rng.random(shape) < rng.choice([0, 0.1, 0.8]), np.nan, table)
        table[:2, 0] = 0, 1
        assert all(said(gcovnb.check, table)[0].advice.str.endswith("."))


def test_the_command(capsys):
    file = str(FILES / "code_99.csv")
    assert main(["check", file]) == 0 and "--missing 99" in capsys.readouterr().out
    assert main(["check", file, "--missing", "99", "-99.5"]) == 0
    assert "Nothing" in capsys.readouterr().out
    genes = ["discover", str(FILES / "genes_in_rows.tsv")]
    assert main(genes) == 0 and "--transpose" in capsys.readouterr().err
    assert (
        main([*genes, "--transpose", "--columns", "Zq1x", "Zq2x", "--sep", "tab"]) == 0
    )
    assert "8 rows, 2 variables" in capsys.readouterr().out


def test_the_explorer_has_the_readers_arguments():
    explorer = gcovnb.explore(FILES / "code_99.csv")
    assert "missing=[99]" in explorer.result.summary.value
    explorer.reading.controls["missing"].value = "99"
    assert (
        "missing=[99]" not in explorer.result.summary.value
        and "read_table" in explorer.result.python
    )
