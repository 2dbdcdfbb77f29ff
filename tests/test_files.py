"""Files of the kinds that users bring: invented examples, and other spellings of each."""

import io
import json
import re
import warnings
import zipfile
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyreadstat
import pytest
import xlwt
from scipy.io import savemat

import gcovnb
from gcovnb.reading import _formats
from gcovnb.reading._design import with_design
from gcovnb.reading._read import File
from gcovnb.reading._usable import usable_table

FILES = Path(__file__).parent / "data/files"
EXPECTED = json.loads((FILES / "expected.json").read_text())
X = np.random.default_rng(0).normal(20, 4, (12, 3)).round(2)
TABLE = pd.DataFrame(X, columns=["a", "b", "c"])
BODY = TABLE.to_csv(index=False, header=False)
LABELLED = TABLE.set_axis([f"plot {k}" for k in range(12)]).rename_axis("site").to_csv()


def read(content, **options):
    """The table, and all that was said about it."""
    raw = content.encode() if isinstance(content, str) else content
    with warnings.catch_warnings(record=True, action="always") as caught:
        table = gcovnb.read_table(io.BytesIO(raw), **options)
    return table, " ".join(str(warning.message) for warning in caught)


def line(label, values):
    return ",".join([label] * (label is not None) + [f"{v:.2f}" for v in values]) + "\n"


@pytest.mark.parametrize("name", EXPECTED)
def test_example(name):
    expected = EXPECTED[name]
    if expected["outcome"] == "says":
        try:
            table, said = read((FILES / name).read_bytes())
            if expected["names"] not in said:
                with pytest.warns(UserWarning) as caught:
                    gcovnb.fit(table, alpha=0.5)
                said = " ".join(str(warning.message) for warning in caught)
        except ValueError as error:
            said = str(error)
        assert expected["names"] in said
        return
    table = read((FILES / name).read_bytes())[0]
    assert list(table.shape) == expected["shape"]
    assert expected["columns"] in (None, list(table))
    assert np.nansum(table) == pytest.approx(expected["sum"])
    assert table.isna().sum().sum() == expected["missing"]


AROUND = {
    "long preamble": "Some words, and more words, about the study.\n" * 40
    + "\na,b,c\n"
    + BODY,
    "settings": "Rate,100\nGain,2\nOffset,0\nMode,3\n\na,b,c\n" + BODY,
    "padded settings": "Device,X200,\nRate,100,\n,,\na,b,c\n" + BODY,
    "comments": '# one, two, three\n# a 5" disk\na,b,c\n'
    + BODY.replace("\n", "\n# pause\n", 1)
    + "# end\n",
    "other comments": "% made today\n// twice\na,b,c\n" + BODY,
    "units": "a,b,c\nkg,m/s,%\n" + BODY,
    "some units": "a,b,c\n(kg),,\n" + BODY,
    "no units": "a,b,c\n-,,-\n" + BODY,
    "units and types": "a,b,c\nkg,kg,-\nfloat,float,float\n" + BODY,
    "headings": "Body,,Soul\na,b,c\n" + BODY,
    "note": "a,b,c\n" + BODY + "Source: our survey, 2024\n",
    "padded notes": "a,b,c\n" + BODY + ",,\nNotes,,\nAll in kg,,\n",
    "note under labels": LABELLED + "Source: our survey,,,\n",
    "note with numbers": "a,b,c\n" + BODY + "\nVersion,3\n",
    "prose": ("Three words here\nand then some more words\na,b,c\n" + BODY).replace(
        ",", " "
    ),
    "second table": "a,b,c\n" + BODY + "\nd,e,f\n1,2,3\n",
    "narrower table": "a,b,c\n" + BODY + "\nLater\nd,e\n" + "1.5,2\n" * 40,
    "padded second table": LABELLED + "Second wave,,,\n" + LABELLED,
    "repeated header": "a,b,c\n" + BODY.replace("\n", "\na,b,c\n", 1),
    "total": "a,b,c\n" + BODY + line(None, X.sum(axis=0)),
    "mean and sd": "a,b,c\n"
    + BODY
    + line(None, X.mean(0))
    + line(None, X.std(0, ddof=1)),
    "total on top": "a,b,c\n" + line(None, X.sum(axis=0)) + BODY,
    "other language": LABELLED + line("Yhteensä", X.sum(axis=0)),
    "describe": LABELLED + "\n" + TABLE.describe().round(3).to_csv(header=False),
    "extremes": LABELLED + line("Min", X.min(axis=0)) + line("Max", X.max(axis=0)),
    "total among ids": TABLE.rename_axis("id").to_csv() + line("Total", X.sum(axis=0)),
    "subtotals": LABELLED.replace(
        "plot 6", line("North total", X[:6].sum(0)) + "plot 6"
    )
    + line("South total", X[6:].sum(axis=0))
    + line("Grand total", X.sum(axis=0)),
    "contacts": TABLE.assign(
        **{"Mobile No.": range(7700900100, 7700900112), "zip": 90210},
        SubjectNumber=range(30, 6, -2),
        tel=["(202) 555-0157", "2025550143", "2025550144"] * 4,
    ).to_csv(index=False),
}


@pytest.mark.parametrize("kind", AROUND)
def test_only_the_table_is_read(kind):
    pd.testing.assert_frame_equal(read(AROUND[kind])[0], TABLE)


@pytest.mark.parametrize("label", ["SD", "Max", "N", "All", "Total Wine"])
def test_a_label_alone_removes_no_row(label):
    assert len(read(LABELLED.replace("plot 11", label))[0]) == 12


def test_ordinary_rows_are_not_taken_for_summaries():
    rng = np.random.default_rng(0)
    for _ in range(300):
        shape = rng.integers(4, 40), rng.integers(2, 9)
        kinds = (
            rng.integers(1, 6, shape),
            rng.poisson(1, shape),
            rng.normal(0, 1, shape).round(1),
        )
        frame = pd.DataFrame(kinds[rng.integers(3)]).add_prefix("q")
        assert read(frame.to_csv(index=False))[0].shape == shape


def test_a_heading_among_the_rows_loses_none_silently():
    with pytest.raises(ValueError, match="Row 14"):
        read("a,b,c\n" + BODY + "Patients\n" + BODY)


@pytest.mark.parametrize(
    "names", [["400.5", "401", "401.5"], ["17", "3", "25"], ["9001", "9002", "7"]]
)
def test_names_that_are_numbers(names):
    table, said = read(",".join(names) + "\n" + BODY)
    assert list(table) == names and "header=False" in said
    assert len(read(",".join(names) + "\n" + BODY, header=False)[0]) == 13


@pytest.mark.parametrize(
    "scale",
    [
        "Strongly Disagree,Disagree,Agree,Strongly Agree",
        "disagree strongly,disagree a little,neutral,agree a little,agree strongly",
        "Strongly disagree,Disagree,Somewhat disagree,Neither agree nor disagree,"
        "Somewhat agree,Agree,Strongly agree",
        "Very dissatisfied,Dissatisfied,Neutral,Satisfied,Very satisfied",
        "Extremely unlikely,Somewhat unlikely,Neutral,Somewhat likely,Extremely likely",
        "Never,Rarely,Sometimes,Often,Always",
        "Not at all,Several days,More than half the days,Nearly every day",
        "Not at all,A little bit,Moderately,Quite a bit,Extremely",
        "Not at all important,Slightly important,Moderately important,Very important,"
        "Extremely important",
        "Poor,Fair,Good,Very good,Excellent",
        "Very poor,Poor,Average,Good,Very good",
        "None,Mild,Moderate,Severe",
        "1 - nie,2,3,4 - immer",
    ],
)
def test_answers_in_words(scale):
    words = np.array([*scale.split(","), "Prefer not to say"])
    codes = np.random.default_rng(0).integers(0, len(words), (60, 3))
    codes[:, 2] = codes[:, 2].clip(1)  # an item that lacks the lowest answer
    frame = pd.DataFrame(words[codes], columns=["a", "b", "c"])
    right = np.where(codes == len(words) - 1, np.nan, codes + 1)
    if scale[0] == "1":
        frame, right = frame[["a", "b"]], right[:, :2]
    text = frame.to_csv(index=False).replace(
        "\n", "\nHow well?,How often?" + ",Why?" * (frame.shape[1] - 2) + "\n", 1
    )
    np.testing.assert_array_equal(read(text)[0], right)


def test_a_misspelt_answer_is_named():
    said = read("a,b\n1,Never\n2,Often\n3,Sometims\n4,Always\n")[1]
    assert "'Sometims' is not on the scale" in said


R = np.array(
    [[1, 0.5, -0.25, 0.1], [0.5, 1, 0.3, 0.2], [-0.25, 0.3, 1, 0.4], [0.1, 0.2, 0.4, 1]]
)
MATRICES = {
    "upper": ",w,x,y,z\nw,1,.5,-.25,.1\nx,,1,.3,.2\ny,,,1,.4\nz,,,,1\n",
    "ragged with labels": "w 1\nx .5 1\ny -.25 .3 1\nz .1 .2 .4 1\n",
    "ragged under names": "w,x,y,z\n1\n.5,1\n-.25,.3,1\n.1,.2,.4,1\n",
    "dashes": "Variable\t1\t2\t3\t4\n1. w\t\u2014\n2. x\t.50**\t\u2014\n"
    "3. y\t\u2212.25*\t.30**\t\u2014\n4. z\t.10\t.20\u2020\t.40***\t\u2014\n* p < .05\n",
    "no first row": ",w,x,y\nx,.5,,\ny,-.25,.3,\nz,.1,.2,.4\n",
    "no last column": ",M,SD,1,2,3\n1. w,3,1,,,\n2. x,4,2,.5,,\n3. y,5,1,-.25,.3,\n"
    "4. z,2,1,.1,.2,.4\n",
    "means below": ",w,x,y,z\nw,1,,,\nx,.5,1,,\ny,-.25,.3,1,\nz,.1,.2,.4,1\n"
    "Mean,3,4,5,2\nSD,1,2,1,1\n",
    "decimal commas": ";w;x;y;z\nw;1;;;\nx;0,5**;1;;\ny;-0,25;0,3;1;\nz;0,1;0,2;0,4;1\n",
    "stata": "  | w x y z\n--+------\nw | 1\nx | .5* 1\ny | -.25 .3* 1\nz | .1 .2 .4* 1\n",
    "spss": ",,w,x,y,z\n"
    + "".join(
        f"{name},Pearson Correlation,{line(None, row)},Sig. (2-tailed),,.1,.2,.3\n,N,9,9,9,9\n"
        for name, row in zip("wxyz", R, strict=True)
    ),
    "zeros": "w,x,y,z\n1,0,0,0\n.5,1,0,0\n-.25,.3,1,0\n.1,.2,.4,1\n",
    "blank diagonal": ",w,x,y,z\nw,,.5,-.25,.1\nx,.5,,.3,.2\ny,-.25,.3,,.4\nz,.1,.2,.4,\n",
}


@pytest.mark.parametrize("form", MATRICES)
def test_printed_matrices(form):
    expected = pd.DataFrame(R, columns=list("wxyz"))
    pd.testing.assert_frame_equal(read(MATRICES[form])[0], expected)


def test_a_large_triangle_and_one_of_covariances():
    S = np.cov(np.random.default_rng(0).standard_normal((200, 900))).round(4)
    text = "\n".join(" ".join(map(str, S[i, : i + 1])) for i in range(200))
    table, said = read(text)
    assert np.array_equal(table, S) and "covariances" in said


def test_dropouts_are_no_triangle():
    assert read("a,b,c,d\n3,,,\n5,2,,\n4,9,1,\n2,7,8,3\n")[0].isna().sum().sum() == 6


def test_transpose():
    raw = (FILES / "otu_table.txt").read_bytes()
    table, said = read(raw, transpose=True, columns=["OTU_2", "OTU_1"])
    assert table.iloc[:3].to_numpy().tolist() == [[86, 1], [69, 0], [311, 0]]
    assert list(table.index[:2]) == ["pond1", "pond2"] and "'taxonomy'" in said
    assert "transpos" not in read(raw, transpose=False)[1]


def test_columns_missing_and_sep():
    text = "id:age:q:site:note\n1:99:99:x:7\n2:40:refused:y:?!\n3:50:2:x:8\n"
    table, said = read(
        text, sep=":", columns=["q", "id", "site"], missing=[99, "refused"]
    )
    assert list(table) == ["q", "id", "site"] and not said
    assert table.q.isna().tolist() == [True, True, False] and table.site[1] == "y"
    table = read(text, sep=":", columns=["age", "q"], missing={"q": ["99", "refused"]})[
        0
    ]
    assert table.age[0] == 99 and table.q.count() == 1
    with pytest.raises(ValueError, match=r"no column 'agee'.*'age'"):
        read(text, sep=":", columns=["agee"])
    assert read("a,b\nyes,1\nNo,2\n", columns=["a"])[0].a.tolist() == [1, 0]


def written(folder, kind):
    """TABLE as a file of some kind."""
    path = folder / f"table.{kind}"
    if kind in ("sav", "dta", "xport"):
        getattr(pyreadstat, f"write_{kind}")(TABLE, path)
    elif kind == "xls":
        sheet = (book := xlwt.Workbook()).add_sheet("one")
        for (i, j), value in np.ndenumerate(
            np.vstack([TABLE.columns, X.astype(object)])
        ):
            sheet.write(i + 2, j + 1, value)
        book.save(path)
    elif kind in ("ods", "xlsx"):
        TABLE.to_excel(path, index=False)
    elif kind == "mat":
        savemat(path, {"signals": X, "rate": 250, "who": "me"})
    elif kind in ("npy", "npz"):
        (np.save if kind == "npy" else np.savez_compressed)(path, X)
    elif kind == "parquet":
        TABLE.to_parquet(path)
    else:
        TABLE.to_csv(path, index=False)
    return path.read_bytes()


APART = ["xls", "ods", "sav", "dta", "xport", "mat"]  # each read starts a process
KINDS = ["csv", "gz", "bz2", "xz", "zip", "xlsx", "npy", "npz", "parquet", *APART]


@pytest.mark.parametrize("kind", KINDS)
def test_formats_whole_and_mangled(kind, tmp_path):
    raw, rng = written(tmp_path, kind), np.random.default_rng(0)
    np.testing.assert_allclose(read(raw)[0], X, rtol=1e-14)
    for _ in range(3 if kind in APART else 60):
        broken = np.frombuffer(raw, "u1").copy()
        broken[rng.integers(0, len(raw), rng.integers(1, 9))] = rng.integers(256)
        try:
            table = read(
                broken[: rng.choice([len(raw), rng.integers(len(raw))])].tobytes()
            )[0]
        except ValueError as error:
            assert str(error).endswith("."), error
        else:
            assert (table.dtypes == np.float64).all()


def test_archives_of_several_tables():
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name in ("README.txt", "__MACOSX/._one.csv", "one.csv", "two.csv"):
            archive.writestr(name, "a,b,c\n" + BODY * (1 + (name == "two.csv")))
    with pytest.raises(ValueError, match=r"\['one.csv', 'two.csv'\].*sheet"):
        read(buffer.getvalue())
    assert len(read(buffer.getvalue(), sheet="two.csv")[0]) == 24
    assert read((FILES / "two_arrays.npz").read_bytes(), sheet="second")[0].size


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"\x89HDF\r\n\x1a\n", "HDF5"),
        (b'[{"a": 1}]', "JSON"),
        (b"<!DOCTYPE html><html>", "web page"),
        (b"\x80\x04\x95", "pickle"),
        (b"RDX3\nX\n", "RData"),
    ],
)
def test_unsupported_formats_are_named(content, name):
    with pytest.raises(ValueError, match=name):
        read(content)


@pytest.mark.parametrize("kind", ["csv", "gz", "zip", "npy", "npz", "parquet", "dta"])
def test_a_sheet_that_is_of_no_use_is_mentioned(kind, tmp_path):
    table, said = read(written(tmp_path, kind), sheet="wave 2")
    assert np.array_equal(table, X) and "sheet 'wave 2' was ignored" in said


@pytest.mark.parametrize(
    ("kind", "sheet"), [("xlsx", "Sheet1"), ("mat", "signals"), ("npz", "arr_0")]
)
def test_a_sheet_that_is_used_is_not(kind, sheet, tmp_path):
    assert read(written(tmp_path, kind), sheet=sheet)[1] == ""


@pytest.mark.parametrize(
    ("index", "text", "names"),
    [
        (pd.Index(["TP53", "MYC"]), {}, ["TP53", "MYC"]),
        (pd.Index(["TP53", "MYC"]), {"type": "coding"}, ["TP53", "MYC"]),
        (pd.Index([7157, 4609], name="entrez"), {}, ["7157", "4609"]),
        (pd.MultiIndex.from_tuples([("a", 1), ("a", 2)]), {}, ["a, 1", "a, 2"]),
        (pd.Index([9, 4]), {"gene": ["TP53", "MYC"]}, ["TP53", "MYC"]),
        (pd.RangeIndex(2), {}, ["V1", "V2"]),
    ],
)
def test_the_index_of_parquet_names_the_transposed_rows(index, text, names):
    raw = TABLE[:2].set_axis(index).assign(**text).to_parquet()
    table, said = read(raw, transpose=True)
    assert list(table) == names and np.array_equal(table, X[:2].T)
    assert ("'type'" in said) == ("type" in text)
    pd.testing.assert_frame_equal(read(raw)[0], TABLE[:2])


def with_hidden_first_sheet(kind, state):
    buffer = io.BytesIO()
    if kind == "xls":
        book = xlwt.Workbook()
        for name, frame in {"old": 2 * TABLE, "new": TABLE}.items():
            sheet = book.add_sheet(name)
            for i, row in enumerate([frame.columns, *frame.to_numpy().tolist()]):
                for j, value in enumerate(row):
                    sheet.write(i, j, value)
        book.get_sheet(0).visibility = {"hidden": 1, "veryHidden": 2}[state]
        book.save(buffer)
        return buffer.getvalue()
    with pd.ExcelWriter(buffer, {"xlsx": "openpyxl", "ods": "odf"}[kind]) as writer:
        (2 * TABLE).to_excel(writer, sheet_name="old", index=False)
        TABLE.to_excel(writer, sheet_name="new", index=False)
        if kind == "xlsx":
            writer.sheets["old"].sheet_state = state
        else:
            from odf.style import Style, TableProperties

            style = Style(name="unseen", family="table")
            style.addElement(TableProperties(display="false"))
            writer.book.automaticstyles.addElement(style)
            writer.sheets["old"].setAttribute("stylename", "unseen")
    return buffer.getvalue()


@pytest.mark.parametrize(
    "case",
    ["xlsx hidden", "xlsx veryHidden", "xls hidden", "xls veryHidden", "ods hidden"],
)
def test_a_hidden_sheet_is_read_only_by_name(case):
    raw = with_hidden_first_sheet(*case.split())
    table, said = read(raw)
    assert table.equals(TABLE) and "not hidden, 'new'" in said
    assert read(raw, sheet="old")[0].equals(2 * TABLE)


def xlsx(rows, replacing=(b"", b"")):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(first := io.BytesIO())
    with (
        zipfile.ZipFile(first) as old,
        zipfile.ZipFile(second := io.BytesIO(), "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, re.sub(*replacing, old.read(name)))
    return second.getvalue()


def test_formulas_without_values_are_named():
    rows = [["a", "b"], [1.5, 2], [3, "=A3*2"], [4, 7]]
    table, said = read(xlsx(rows))
    assert table.b.count() == 2 and "without a stored value (1 of them)" in said
    assert "save it" in said
    formula = rb'<c r="B3">(<f>.*?</f>).*?</c>'
    for cell, value in {rb">\1<v>6</v>": 6, rb' t="str">\1<v></v>': np.nan}.items():
        table, said = read(xlsx(rows, (formula, rb'<c r="B3"' + cell + b"</c>")))
        np.testing.assert_equal((table.b[1], said), (value, ""))


@pytest.mark.parametrize("sheet", [None, "Sheet"])
@pytest.mark.parametrize(
    "rows", [[["=1"]], [["a", "b"], ["=1", "=2"]], [["id", "b"], [1, "=2"], [2, "=3"]]]
)
def test_a_sheet_of_nothing_but_such_formulas_is_refused(rows, sheet):
    with pytest.raises(ValueError, match="without a stored value"):
        read(xlsx(rows), sheet=sheet)


def test_formulas_without_values_in_ods():
    from odf.table import TableCell, TableRow

    with pd.ExcelWriter(buffer := io.BytesIO(), "odf") as writer:
        for name in ("one", "two"):
            TABLE.to_excel(writer, sheet_name=name, index=False)
        row = TableRow()
        row.addElement(TableCell(formula="of:=1+1", valuetype="float", value=2))
        row.addElement(TableCell(formula="of:=2+2"))
        writer.sheets["one"].addElement(row)
    assert "stored value (1 of them)" in read(buffer.getvalue(), sheet="one")[1]
    assert read(buffer.getvalue(), sheet="two")[1] == ""


@pytest.mark.parametrize("kind", ["xport", "sav"])
def test_the_limit_on_cells_holds_with_or_without_a_count_of_rows(
    kind, tmp_path, monkeypatch
):
    raw = written(tmp_path, kind)
    monkeypatch.setattr(_formats, "OBJECT_LIMIT", 36)
    assert read(raw)[0].shape == (12, 3)
    monkeypatch.setattr(_formats, "OBJECT_LIMIT", 35)
    with pytest.raises(ValueError, match="more than 35 cells"):
        read(raw)


def types(table):
    return {name: column[1:4] for name, column in table.described.items()}


CODED = pd.DataFrame(
    {"pain": [1, 2, 3, 9, 8, 2], "arm": [1, 2] * 3, "age": X[:6, 0], "plain": X[:6, 1]}
)
LABELS = {
    "pain": {3: "bad", 1: "none", 2: "some", 8: "unsure", 9: "refused"},
    "arm": {1: "drug", 2: "placebo"},
}


def test_spss_declares_levels_and_answers(tmp_path):
    pyreadstat.write_sav(
        CODED,
        path := tmp_path / "survey.sav",
        variable_value_labels=LABELS,
        variable_measure={"pain": "ordinal", "arm": "nominal", "age": "scale"},
        missing_ranges={"pain": [9]},
    )
    table = with_design(File(path, missing={"pain": 8}), "arm", "age", usable=True)
    assert types(table) == {
        "pain": ("variable", "ordinal", ("none", "some", "bad")),
        "arm": ("groups", "nominal", ("drug", "placebo")),
        "age": ("covariate", "continuous", ()),
    }
    assert list(table.left_out) == ["age", "arm"]
    assert list(usable_table(File(path, columns=["age", "plain"])).described) == ["age"]
    assert not usable_table(File(path, transpose=True)).described


def test_stata_declares_answers_and_no_level(tmp_path):
    labels = {"arm": LABELS["arm"] | {"a": "refused"}}
    pyreadstat.write_dta(
        CODED,
        tmp_path / "survey.dta",
        variable_value_labels=labels,
        missing_user_values={"arm": ["a"]},
    )
    table = usable_table(tmp_path / "survey.dta")
    assert types(table) == {"arm": ("variable", None, ("drug", "placebo"))}


@pytest.mark.filterwarnings("ignore:Answers in words", "ignore:Columns left out")
@pytest.mark.parametrize("holder", ["pandas", "polars", "dask", "parquet"])
def test_categories_and_answers_in_words_keep_their_type(holder):
    sizes = ("S", "M", "L", "XL")
    frame = pd.DataFrame(
        {
            "size": pd.Categorical(["L", "S", "M"] * 4, sizes, ordered=True),
            "site": pd.Categorical(["north", "south"] * 6),
            "naps": ["Often", "Never", "often", "Sometimes", "Don't know", "Never"] * 2,
            "x": X[:, 0],
        }
    )
    make = {
        "pandas": lambda: frame,
        "polars": lambda: pl.from_pandas(frame).cast({"size": pl.Enum(sizes)}),
        "dask": lambda: dd.from_pandas(frame, 2),
        "parquet": lambda: io.BytesIO(frame.to_parquet()),
    }[holder]
    naps = ("Never", "Sometimes", "Often")
    assert types(usable_table(make())) == {
        "size": ("variable", "ordinal", sizes),
        "site": ("left out", "nominal", ()),
        "naps": ("variable", "ordinal", naps),
    }
    assert types(with_design(make(), ["site", "naps"], "size", usable=True)) == {
        "size": ("covariate", "ordinal", sizes),
        "site": ("groups", "nominal", ()),
        "naps": ("groups", "ordinal", naps),
    }


def example(name, **options):
    return read((FILES / name).read_bytes(), **options)


def test_bracketed_codes_are_answers_with_or_without_words():
    bare, said = example("bracketed_codes.csv")
    assert set(bare.to_numpy().ravel()) == {1, 2, 3, 4, 5} and "brackets" in said
    assert example("end_labels.csv")[0].equals(bare)
    words = ["Nie", "Selten", "Manchmal", "Oft", "Immer"]
    assert example("german_scale.csv", types={"v0:v4": words})[0].equals(bare)


def test_a_first_row_of_labelled_ends_is_no_header():
    text = "a,b\n(1) never,(5) always\n" + "(2),(3)\n(3),(4)\n(4),(2)\n" * 4
    assert read(text)[0].iloc[0].tolist() == [1, 5]


@pytest.mark.parametrize(
    ("cells", "right"),
    [
        (["(1)", "(2)"], [1, 2]),
        (["(1)", "2", "(3)"], [-1, 2, -3]),
        (["(1.5)", "(2.5)", "(3)"], [-1.5, -2.5, -3]),
        (["(20)", "(35)", "(50)"], [-20, -35, -50]),
    ],
)
def test_an_accountants_brackets_stay_negative(cells, right):
    text = "a,b\n" + "".join(f"{cell},0.5\n" for cell in cells) * 4
    assert read(text)[0].a.tolist() == right * 4
    assert File(io.StringIO(text)).read(["a"])[1].a.tolist() == right * 4


def test_advice_holds_the_whole_of_a_value():
    cell = "the instrument was being repaired on that day"
    with pytest.raises(ValueError, match=re.escape(f"missing=[{cell!r}]")):
        read(f"a,b\n1,2\n3,{cell}\n5,6\n7,8\n")


def test_unknown_answers_ask_for_their_order():
    with pytest.raises(ValueError, match=r"'Nie'.*types=\{'v0:v4': \[...\]\}"):
        example("german_scale.csv")


def test_a_name_used_twice_matters_only_if_it_is_wanted():
    name = "two_id_columns.csv"
    assert list(example(name)[0]) == ["v0", "v1", "v2", "v3", "trait"]
    assert list(read("a,b,a\n1,2,3\n", columns=["b"])[0]) == ["b"]
    for options in ({"columns": ["ID", "v0"]}, {"types": {"ID": "continuous"}}):
        with pytest.raises(ValueError, match="'ID' is a duplicate"):
            example(name, **options)
    with pytest.raises(ValueError, match="'ID' is a duplicate"):
        File(FILES / name).read(["ID"])
    with pytest.raises(ValueError, match="'a' is a duplicate"):
        read("gene,a,b,a\nx,1,2,3\ny,4,5,7\n", transpose=True)


def test_annotations_do_not_become_samples():
    table, said = example("featurecounts.txt", transpose=True)
    assert table.shape == (40, 20) and "'Length' (annotation)" in said
    picked = example("featurecounts.txt", transpose=True, columns=["Length", "bam/*"])
    assert picked[0].shape == (41, 20)


def test_blocks_are_named_and_columns_picks_one():
    said = example("proteingroups.txt", transpose=True)[1]
    assert "'Peptides *', 'Intensity *'" in said
    assert "columns=['LFQ intensity *']" in said
    columns = ["LFQ intensity *", "Q7007X", "Q7000X"]
    table, said = example("proteingroups.txt", transpose=True, columns=columns)
    assert list(table) == columns[1:] and len(table) == 24 and "block" not in said


@pytest.mark.parametrize(
    ("form", "words", "blocks"),
    [
        ("{word}_{k}", ("control", "treated"), False),
        ("Intensity {word}_{k}", ("control", "treated"), False),
        ("s{k}.{word}", ("TPM", "FPKM"), True),
    ],
)
def test_conditions_are_no_blocks(form, words, blocks):
    names = [form.format(word=word, k=k) for word in words for k in range(3)]
    text = pd.DataFrame(np.tile(X, 2), list("abcdefghijkl"), names).to_csv()
    assert ("block" in read(text, transpose=True)[1]) == blocks
