"""Any data frame behaves as a pandas one does."""

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from oracles import G, chain
from scipy import sparse

import gcovnb
from gcovnb import GraphicalLasso
from gcovnb.reading._usable import split_table
from gcovnb.tables import _blocks

CLEAN = pd.DataFrame(chain(120, 4), columns=list("abcd"))
MESSY = CLEAN.assign(
    d=CLEAN.d.map("{:.17f}".format).str.replace(".", ","),
    subject_id=np.arange(120) * 7,
    day=pd.date_range("2024-01-01", periods=120),
    site=["north", "south", None] * 40,
    arm=pd.Categorical(["x", "y"] * 60),
    flat=1,
    void=np.nan,
)
LIBRARIES = {
    "polars": pl.from_pandas,
    "lazy polars": lambda frame: pl.from_pandas(frame).lazy(),
    "pyarrow": lambda frame: pa.Table.from_pandas(frame),
    "record batch": lambda frame: pa.RecordBatch.from_pandas(frame),
    "dask": lambda frame: dd.from_pandas(frame, npartitions=5),
}
each = pytest.mark.parametrize("convert", LIBRARIES.values(), ids=LIBRARIES)


@each
def test_fit_leaves_out_the_same_columns(convert):
    with pytest.warns(UserWarning, match="left out"):
        ours, expected = gcovnb.fit(convert(MESSY)), gcovnb.fit(MESSY)
    assert ours.left_out_ == expected.left_out_ and len(ours.left_out_) == 6
    pd.testing.assert_frame_equal(ours.edges(), expected.edges(), atol=1e-6)
    again = MESSY.assign(d=CLEAN.d)
    assert ours.score(convert(again)) == pytest.approx(expected.score(again))


@each
@pytest.mark.parametrize(
    "model",
    [
        GraphicalLasso(0.1),
        GraphicalLasso(0.1, sparse_output=True),
        gcovnb.MissingGraphicalLasso(0.1),
        gcovnb.GraphicalLassoCV(cv=2),
        gcovnb.Tuned(gcovnb.PrecisionRegressor(), criterion="cv", cv=2),
    ],
    ids=repr,
)
def test_estimators_give_the_same_answers_and_refusals(convert, model):
    y = CLEAN.a + G(120, 1)[:, 0]
    expected, score = model.fit(CLEAN, y).edges(), model.score(CLEAN, y)
    pd.testing.assert_frame_equal(
        model.fit(convert(CLEAN), y).edges(), expected, atol=1e-5
    )
    assert model.score(convert(CLEAN), y) == pytest.approx(score)
    with pytest.raises(ValueError, match="same order"):
        model.score(convert(CLEAN[list("dcba")]), y)
    with pytest.raises(ValueError, match="not numbers in column 'day'"):
        model.fit(convert(CLEAN.assign(day=MESSY.day)), y)


@each
def test_nulls_are_gaps(convert):
    holed = CLEAN.round().astype("Int64").mask(G(120, 4) > 1).assign(e=CLEAN.a > 0)
    ours, expected = (GraphicalLasso(0.1).fit(X) for X in (convert(holed), holed))
    np.testing.assert_allclose(ours.covariance_, expected.covariance_, atol=1e-6)


def test_numbered_columns_in_another_order_are_refused():
    frame = CLEAN.set_axis([2001, 2002, 2003, 2004], axis=1)
    with pytest.raises(ValueError, match="another order"):
        GraphicalLasso().fit(frame).score(frame.iloc[:, ::-1])


def test_sparse_output_of_a_wide_dask_table():
    X, model = chain(20, 40), GraphicalLasso(0.6, sparse_output=True)
    expected = model.fit(X).edges()
    lazy = da.from_array(X, chunks=7)
    for source in (
        lazy,
        lazy[lazy[:, 0] < 99],
        dd.from_pandas(pd.DataFrame(X), npartitions=2),
    ):
        pd.testing.assert_frame_equal(model.fit(source).edges(), expected)


@pytest.mark.parametrize("form", [np.asarray, lambda X: da.from_array(X, chunks=50)])
def test_fit_does_for_a_tall_table_what_its_errors_promise(form, monkeypatch):
    monkeypatch.setattr(_blocks, "LARGE", 100)
    X = np.insert(chain(200, 4), 2, 5.0, axis=1)
    X[:100, 0] = X[100:, 1] = np.nan
    with pytest.warns(UserWarning) as caught:
        model = gcovnb.fit(form(X), alpha=0.2)
    assert model.left_out_ == {2: "constant"} and model.precision_[0, 1] == 0
    assert "never observed together" in str(caught[-1].message)


@pytest.mark.parametrize("name", LIBRARIES)
def test_ordered_categories_become_their_codes(name):
    levels = ["low", "middle", "high"]
    frame = CLEAN.assign(b=pd.qcut(CLEAN.b, 3, labels=levels))
    other = LIBRARIES[name](frame)
    if "polars" in name:
        other = other.with_columns(pl.col("b").cast(pl.String).cast(pl.Enum(levels)))
    expected = gcovnb.fit(frame.assign(b=frame.b.cat.codes)).edges()
    pd.testing.assert_frame_equal(gcovnb.fit(other).edges(), expected, atol=1e-6)


class Annotated:
    """As much of an AnnData as is used. Like that one, it can be indexed without end."""

    def __init__(self, X, names=CLEAN.columns):
        self.X, self.shape, self.var_names = X, X.shape, pd.Index(names)
        self.obs_names = pd.RangeIndex(X.shape[0])
        self.obs = pd.DataFrame({"batch": self.obs_names % 2, "depth": 1.5})

    def __len__(self):
        return self.shape[0]

    def __getitem__(self, index):
        raise AssertionError("numpy took it for a sequence")


class Backed:
    def __init__(self, X):
        self.held, self.shape = X, X.shape

    def __getitem__(self, index):
        return self.held[index]


HOLDERS = {
    "csr matrix": sparse.csr_matrix,
    "coo array": sparse.coo_array,
    "annotated": Annotated,
    "annotated, sparse": lambda X: Annotated(sparse.csc_matrix(X)),
    "annotated, backed": lambda X: Annotated(Backed(sparse.csr_matrix(X))),
}


@pytest.mark.parametrize("hold", HOLDERS.values(), ids=HOLDERS)
def test_sparse_and_annotated_tables_at_every_door(hold):
    data = hold(CLEAN.to_numpy())
    for door in (gcovnb.fit, gcovnb.discover):
        np.testing.assert_allclose(door(data).precision_, door(CLEAN).precision_)
    assert len(gcovnb.check(data)) == len(gcovnb.check(CLEAN))
    groups = [0, 1] * 60
    ours, right = (gcovnb.compare(X, groups=groups) for X in (data, CLEAN))
    assert ours.p_value_ == pytest.approx(right.p_value_)


def test_obs_gives_the_design_and_no_variables():
    data = Annotated(np.arange(12.0).reshape(4, 3) ** 2, ["id", "b", "c"])
    types = {"batch": "nominal", "depth": "continuous"}
    table, design = split_table(data, ["batch"], types=types, usable=True)
    assert table.labels == ["id", "b", "c"] and design.batch.tolist() == [0, 1, 0, 1]
    with pytest.raises(ValueError, match=r"no column 'Batch'.*'batch'"):
        split_table(data, ["Batch"], types=None, usable=True)
    with pytest.raises(ValueError, match="var_names_make_unique"):
        gcovnb.fit(Annotated(data.X, ["a", "b", "a"]))


def test_a_sparse_table_that_would_not_fit_is_refused():
    X = sparse.coo_array((10**6, 10**6))
    for data in (X, Annotated(X, range(10**6))):
        with pytest.raises(MemoryError, match="1,000,000 x 1,000,000"):
            gcovnb.discover(data)


def test_a_model_scores_the_table_from_which_it_left_columns_out():
    data = Annotated(CLEAN.assign(d=0).to_numpy())
    with pytest.warns(UserWarning, match="constant"):
        model = gcovnb.fit(data)
    assert model.score(data) == pytest.approx(model.score(CLEAN))
