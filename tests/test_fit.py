"""gcovnb.fit and the command."""

import numpy as np
import pandas as pd
import pytest
from oracles import G, assert_inverse_pair, chain

import gcovnb
from gcovnb._cli import main


def test_a_third_of_the_cells_missing():
    model = gcovnb.fit(chain(200, 20, 0.3))
    assert model.converged_ and model.precision_.diagonal(1).all()
    assert_inverse_pair(model)


def test_half_of_a_small_table_missing():
    X = np.where(np.random.default_rng(1).random((30, 10)) < 0.5, np.nan, G(30, 10))
    with pytest.warns(UserWarning, match="graph is empty"):
        assert gcovnb.fit(X).converged_


def test_useless_columns_are_left_out_and_named():
    frame = pd.DataFrame(chain(50, 3), columns=list("abc"))
    messy = frame.assign(flat=1.0, void=np.nan, id=range(50), site="north")
    with pytest.warns(UserWarning, match="'id'.*'site'.*'flat'.*'void'"):
        model = gcovnb.fit(messy)
    assert model.edges().equals(gcovnb.fit(frame).edges())
    assert "'flat' (constant), 'void' (empty)" in " ".join(str(model).split())
    assert model.score(messy) == model.score(frame)


def test_arrays_keep_their_column_numbers():
    X = np.insert(chain(200, 2), 1, 5.0, axis=1)
    with pytest.warns(UserWarning, match=r"1 \(constant\)"):
        model = gcovnb.fit(X, alpha=0.1)
    assert (
        model.edges().iloc[0].tolist()[:2] == [0, 2]
        and len(model.mahalanobis(X)) == 200
    )


def test_infinity_is_an_error():
    with pytest.raises(ValueError, match="infinite value in column 'b'"):
        gcovnb.fit(pd.DataFrame({"a": [1.5, 2, 4], "b": [1, np.inf, 2]}))


def test_pair_never_observed_together_gets_no_edge():
    X = chain(200, 4)
    X[:100, 0] = X[100:, 1] = np.nan
    with (
        pytest.warns(UserWarning, match="two forms"),
        pytest.warns(UserWarning, match="never observed together"),
    ):
        model = gcovnb.fit(X)
    assert (
        model.converged_ and model.precision_[0, 1] == 0 and model.precision_[2, 3] != 0
    )


def test_command_writes_edges_and_picture(tmp_path, capsys):
    names = ["=cmd()", "cost ($) / price ($)", "größe"]
    pd.DataFrame(chain(200, 3), columns=names).to_csv(tmp_path / "in.csv", index=False)
    out = {name: str(tmp_path / name) for name in ("in.csv", "edges.csv", "graph.png")}
    assert (
        main([out["in.csv"], "--edges", out["edges.csv"], "--plot", out["graph.png"]])
        == 0
    )
    assert "certified" in capsys.readouterr().out
    edges = pd.read_csv(out["edges.csv"])
    assert {*edges.source, *edges.target} == {"'=cmd()", *names[1:]}
    assert (tmp_path / "graph.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "line",
    [
        "",
        "absent.csv",
        "words.csv",
        "sachs --alpha -1",
        "sachs --alpha much",
        "sachs --kind causal",
        "sachs --plot no/such/folder.png",
        "sachs --plot graph.docx",
        "good.csv --edges good.csv",
    ],
)
def test_bad_input_is_one_line_and_status_2(line, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "words.csv").write_text("a,b\nx,y\nz,w\n")
    (tmp_path / "good.csv").write_text("a,b\n1,2\n2,5\n4,1\n")
    assert main(line.split()) == 2
    out, err = capsys.readouterr()
    assert out == "" and err.count("\n") == 1 and err.startswith("gcovnb: ")


@pytest.mark.filterwarnings("ignore:The best alpha")
@pytest.mark.parametrize("gaps", [0, 0.1])
def test_redundant_column_is_named(gaps):
    frame = pd.DataFrame(chain(200, 6, gaps), columns=list("abcdef"))
    frame["cm"] = (2.54 * frame.a).round(2)
    with pytest.warns(UserWarning) as caught:
        gcovnb.fit(frame)
    assert [
        "'cm' is a copy" in str(w.message) for w in caught if "'cm'" in str(w.message)
    ] == [True]
    with pytest.warns(UserWarning, match="variance of columns 'a', 'cm' is explained"):
        gcovnb.Tuned(gcovnb.GraphicalLasso(standardize=True)).fit(frame.dropna())


def test_another_criterion_through_a_tuned_estimator():
    X, search = (
        chain(100, 6) * np.arange(1, 7),
        gcovnb.Tuned(gcovnb.GraphicalLasso(), criterion="aic"),
    )
    expected = gcovnb.Tuned(
        gcovnb.GraphicalLasso(standardize=True), criterion="aic"
    ).fit(X)
    assert gcovnb.fit(X, estimator=search).edges().equals(expected.edges())
    assert not search.estimator.standardize
    with pytest.raises(ValueError, match="not both"):
        gcovnb.fit(X, estimator=search, alpha=0.1)


def test_path_given_to_an_estimator_points_to_the_reader():
    model = gcovnb.GraphicalLasso()
    with pytest.raises(ValueError, match="read_table"):
        model.fit("table.csv")
    with pytest.raises(ValueError, match="read_table"):
        gcovnb.bootstrap_edges(model, "table.csv")
