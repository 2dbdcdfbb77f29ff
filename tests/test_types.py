"""What the user, or a file, declares of the columns."""

import io
import json
import re
import warnings

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyreadstat
import pytest
from oracles import chain

import gcovnb
from gcovnb.reading._read import File, chosen
from gcovnb.reading._scales import is_rating
from gcovnb.reading._usable import group_labels, split_table, usable_table

pytestmark = pytest.mark.filterwarnings(
    "ignore:Columns left out", "ignore:Answers in words"
)
SURVEY = pd.DataFrame(
    {
        "subject_id": [4, 9, 11, 12, 20, 31],
        "naps": ["oft", "Nie", "Selten", None, "Oft", "Nie"],
        "smokes": ["Yes", "No", "No", "Yes", "No", "No"],
        "site": [3, 1, 2, 1, 3, 2],
        "dose": [10, 0, 5, 5, 0, 10],
        "x": [0.5, 1.5, 3.0, 2.0, 0.1, 4.0],
    }
)
TYPES = {
    "subject_id": "continuous",
    "naps": ["Nie", "Selten", "Oft"],
    "smokes": "nominal",
    "site": "nominal",
    "dose": [10, 5, 0],
}


def csv(frame=SURVEY, **options):
    return io.StringIO(frame.to_csv(index=False, **options))


HOLDERS = {
    "file": csv,
    "european file": lambda: csv(sep=";", decimal=","),
    "read_table": lambda: gcovnb.read_table(csv(), types=TYPES),
    "pandas": SURVEY.copy,
    "categories": lambda: SURVEY.astype("category").assign(x=SURVEY.x),
    "polars": lambda: pl.from_pandas(SURVEY),
    "dask": lambda: dd.from_pandas(SURVEY, 2),
}


def said(call):
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = call()
    return result, " ".join(str(warning.message) for warning in caught)


def advised(message):
    """The `types` that a message spells out."""
    return eval(re.search(r"types=(\{.*?\})", str(message))[1])


@pytest.mark.parametrize("holder", HOLDERS)
def test_every_level_in_every_holder(holder):
    types = None if holder == "read_table" else TYPES
    table = usable_table(HOLDERS[holder](), types=types)
    assert table.labels == ["subject_id", "naps", "smokes", "dose", "x"]
    right = [[3, 1, 2, np.nan, 3, 1], [1, 0, 0, 1, 0, 0], [1, 3, 2, 2, 3, 1]]
    np.testing.assert_array_equal(table.rows()[:, 1:4].T, right)
    assert table.column("naps")[2:4] == ("ordinal", ("Nie", "Selten", "Oft"))
    assert table.column("smokes")[2:4] == ("nominal", ("No", "Yes"))
    assert table.left_out["site"].startswith("nominal")
    assert table.facts.others["site"].nunique() == 3


def test_the_callers_frame_is_not_changed():
    frame = SURVEY.copy()
    usable_table(frame, types=TYPES)
    split_table(frame, ["site"], types=TYPES, usable=False)
    assert frame.equals(SURVEY) and not frame.attrs


def test_an_arrays_names_are_positions():
    X = SURVEY[["site", "dose", "x"]].to_numpy()
    table = usable_table(X, types={0: "nominal", 1: "ordinal"})
    assert table.labels == [1, 2] and table.column(1).level == "ordinal"


def test_read_table_gives_categories_for_nominal_columns():
    table = gcovnb.read_table(csv(), types=TYPES)
    assert table.site.dtype == table.smokes.dtype.name == "category"
    assert table.site.tolist() == SURVEY.site.tolist() and list(table) == list(SURVEY)
    assert json.loads(json.dumps(table.attrs)) == table.attrs


def test_ordinal_takes_numbers_and_known_words():
    table = usable_table(SURVEY, types={"smokes": "ordinal", "dose": "ordinal"})
    assert table.rows()[0].tolist() == [1, 3, 10, 0.5]


@pytest.mark.parametrize("holder", ["file", "pandas"])
@pytest.mark.parametrize(
    ("types", "message"),
    [
        ({"naps": "ordinal"}, r"'Nie'.*types=\{'naps': \[...\]\}"),
        ({"naps": "continuous"}, "'naps' cannot be continuous"),
        ({"naps": ["Nie", "Oft"]}, r"'Selten' in row.*missing=\['Selten'\]"),
        ({"dose": [0, 5]}, r"'10' in row.*missing=\['10'\]"),
        ({"nap": "ordinal"}, "no column 'nap'.*'naps'"),
        ({"z*": "ordinal"}, "no column 'z"),
        ({"naps": "binary"}, "must be .*got 'binary'"),
        ({"naps": [...]}, "list of two or more"),
        ({"naps": ["Nie", "Nie"]}, "different answers"),
        ({"naps": {"Nie", "Oft"}}, "in their order"),
        ({"naps": None}, "must be"),
        ("ordinal", "must be a dict"),
    ],
)
def test_refusals(holder, types, message):
    with pytest.raises(ValueError, match=message):
        usable_table(HOLDERS[holder](), types=types)


def test_codes_for_gaps_are_those_of_the_file_and_not_the_new_numbers():
    text = "a,b,c\n1,x,1\n2,y,2\n4,x,3\n8,y,0\n"
    types = {"a": [1, 4, 8], "b": "nominal"}
    table = usable_table(File(io.StringIO(text), missing=[0, 2], types=types))
    right = [[1, np.nan, 2, 3], [0, 1, 0, 1], [1, np.nan, 3, np.nan]]
    np.testing.assert_array_equal(table.rows().T, right)


def test_listed_answers_under_a_title_and_in_other_spellings():
    text = "Umfrage,\n\na,b\n" + "nie,Sehr  ha\u0308ufig\nOFT,nie\noft,oft\n" * 4
    types = {"a:b": ["Nie", "Oft", "Sehr häufig"]}
    table = gcovnb.read_table(io.StringIO(text), types=types)
    assert table.to_numpy().tolist() == [[1, 3], [2, 1], [2, 2]] * 4


def test_names_ranges_and_patterns():
    names = ["a", "b[1]", "b[2]", "a:c", "c", "*", "t 1:30"]
    assert chosen(names, ["a:c", "*"]) == [3, 5]
    assert chosen(names, ["b[*", "b[2]"]) == [1, 2]
    assert chosen(names, ["c:t 1:30"]) == [4, 5, 6]
    table = gcovnb.read_table(csv(), columns=["site:x", "s*"])
    assert list(table) == ["site", "dose", "x", "subject_id", "smokes"]


def test_the_warning_shows_how_to_keep_yes_and_no():
    frame = SURVEY.copy()
    frame.insert(3, "drinks", SURVEY.smokes[::-1].to_numpy())
    for source in (frame.copy, lambda: csv(frame)):
        types = advised(said(lambda s=source: usable_table(s()))[1])
        assert {"smokes", "drinks"} <= set(usable_table(source(), types=types).labels)


@pytest.mark.parametrize(
    ("labels", "rating"),
    [
        ({1: "Never", 2: "Sometimes", 3: "Often", 9: "Don't know"}, True),
        ({1: "1 - Strongly agree", 2: "2", 3: "3 - Strongly disagree"}, True),
        ({1: "Never", 2: "Often", 3: "Sometimes"}, False),
        ({1: "low", 2: "high"}, False),
        ({1: "Yes", 2: "No", 3: "Don't know"}, False),
        ({1: "1 = White", 2: "2 = Black", 3: "3 = Asian"}, False),
        ({}, False),
    ],
)
def test_labels_on_a_scale(labels, rating):
    assert is_rating(labels) == rating


rng = np.random.default_rng(0)
CODED = pd.DataFrame(chain(200, 2), columns=["x", "y"]).assign(
    race=rng.integers(1, 4, 200),
    sex=rng.integers(1, 3, 200),
    pain=rng.integers(0, 3, 200),
)
LABELS = {
    "race": {1: "White", 2: "Black", 3: "Asian"},
    "sex": {1: "male", 2: "female"},
    "pain": {0: "none", 1: "mild", 2: "severe"},
}


def sav(folder, frame=CODED, labels=LABELS):
    measures = dict.fromkeys(frame, "nominal")
    path = folder / "survey.sav"
    pyreadstat.write_sav(
        frame, path, variable_value_labels=labels, variable_measure=measures
    )
    return path


def test_what_spss_declares_nominal_is_left_out(tmp_path):
    path = sav(tmp_path)
    frame = gcovnb.read_table(path)
    np.testing.assert_array_equal(frame, CODED)
    for source in (path, frame, frame.iloc[::2]):
        model, words = said(lambda s=source: gcovnb.fit(s))
        assert list(model.left_out_) == ["race"]
        assert advised(words) == {"race": "ordinal"}
        assert not usable_table(source, types=advised(words)).left_out


def test_a_list_may_hold_the_labels_of_codes(tmp_path):
    types = {"race": ["Asian", "White", "Black"]}
    table = gcovnb.read_table(sav(tmp_path), types=types)
    assert table.race.tolist() == (CODED.race % 3 + 1).tolist()


def test_if_nothing_is_left_the_error_keeps_all(tmp_path):
    items = pd.DataFrame(rng.integers(1, 6, (50, 4)), columns=list("abcd"))
    items.insert(2, "note", "text")
    with pytest.raises(ValueError, match="no variable is left") as caught:
        usable_table(path := sav(tmp_path, items, {}))
    assert usable_table(path, types=advised(caught.value)).labels == list("abcd")


@pytest.mark.parametrize("stale", ["replaced", "renamed", "garbled", "foreign"])
def test_stale_attrs_are_ignored(stale, tmp_path):
    frame = gcovnb.read_table(sav(tmp_path))
    if stale == "replaced":
        frame["race"] = rng.uniform(1, 3, 200)
    elif stale == "renamed":
        frame = frame.rename(columns={"race": "other", "x": "race"})
    else:
        frame.attrs["types"] = '{"race": 3}' if stale == "garbled" else {"a": 1}
    assert not usable_table(frame).left_out


@pytest.mark.parametrize("read", [False, True])
def test_the_design_of_a_labelled_file(read, tmp_path):
    source = gcovnb.read_table(sav(tmp_path)) if read else sav(tmp_path)
    table, design = split_table(source, ["race", "pain"], types=None, usable=True)
    assert table.labels == ["x", "y", "sex"] and design.race.dtype == "category"
    assert design.pain.tolist() == CODED.pain.tolist()
    for name in design:
        right = CODED[name].map(LABELS[name]).tolist()
        assert group_labels(table, design[name]).tolist() == right


def test_whole_numbers_of_a_file_name_groups_as_they_are_written():
    table, design = split_table(csv(), ["site", "x"], types=None, usable=True)
    assert repr(next(iter(group_labels(table, design.site)))) == "3"
    assert design.x.dtype == float


def test_an_estimator_leaves_nothing_out():
    table, design = split_table(SURVEY, ["site"], types=TYPES, usable=False)
    assert len(table.labels) == 5 and design.site.dtype == "category"
    with pytest.raises(ValueError, match=r"'site' nominal.*groups or covariates"):
        split_table(SURVEY, [], types=TYPES, usable=False)
    with pytest.raises(ValueError, match="not numbers in column 'smokes'"):
        split_table(SURVEY, [], types={"naps": TYPES["naps"]}, usable=False)
