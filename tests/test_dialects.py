"""Random tables in random dialects, through the fast parser and the careful one."""

import csv
import gzip

import numpy as np
import pandas as pd
import polars as pl
import pytest
from test_files import read

import gcovnb
from gcovnb.reading import _body, _file


@pytest.fixture(params=["careful", "fast", "wide"])
def route(request, monkeypatch):
    """Tiny samples and blocks send small files down the roads of large ones."""
    if request.param != "careful":
        monkeypatch.setattr(_file, "SAMPLE", 1)
        monkeypatch.setattr(_body, "BLOCK", 1500)
        monkeypatch.setattr(_body, "PIECE", 300)
    if request.param == "wide":
        monkeypatch.setattr(_body, "WIDE", 1)


def random_file(rng):
    n, p = rng.integers(6, 150), rng.integers(2, 7)
    values = rng.standard_normal((n, p)) * 10.0 ** rng.integers(-5, 6, p)
    if rng.random() < 0.3:
        values[:, -1] = rng.integers(0, 9, n)
    values[1:, 1:][rng.random((n - 1, p - 1)) < rng.choice([0, 0.2])] = np.nan
    table = pd.DataFrame(values, columns=[f"v{j}" for j in range(p)])
    sep, decimal = rng.choice([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."])
    frame = table.copy()
    if rng.random() < 0.5:
        words = ["north", "two words", f"a{sep}b", 'say "hi"', "größe", "two\nlines"]
        frame.insert(
            rng.choice([0, p]), "place", rng.choice(words[: rng.integers(1, 7)], n)
        )
    text = frame.to_csv(
        sep=sep,
        decimal=decimal,
        na_rep=rng.choice(["NA", "n/a", "?", "NULL", *[""] * (sep != " ")]),
        index=False,
        quoting=rng.choice([csv.QUOTE_MINIMAL] * 3 + [csv.QUOTE_ALL]).item(),
    )
    text = rng.choice(["", "# made today\n", "A title\n\n"]) + text
    text += rng.choice(["", "\n", "# the end\n", "\nSource: simulated\n"])
    text = text.replace("\n", rng.choice(["\n", "\r\n", "\r"]))
    raw = text.encode(rng.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return table, gzip.compress(raw) if rng.random() < 0.1 else raw


def test_random_tables_come_back_exactly(route, seeds=range(100)):
    for seed in seeds:
        table, raw = random_file(np.random.default_rng(seed))
        pd.testing.assert_frame_equal(
            read(raw)[0], table, check_exact=True, obj=str(seed)
        )


def test_mangled_text_gives_a_table_or_a_value_error(route, seeds=range(100)):
    for seed in seeds:
        rng = np.random.default_rng(seed)
        raw = bytearray(random_file(rng)[1])
        for _ in range(rng.integers(1, 12)):
            at, junk = rng.integers(len(raw)), b'",;\n\r\t #-e*.\x00\xff\xc3'
            raw[at : at + rng.choice([0, 1, 40])] = [junk[rng.integers(len(junk))]]
        try:
            table = read(bytes(raw))[0]
        except ValueError as error:
            assert type(error) is ValueError and str(error).endswith("."), (seed, error)
        else:
            assert table.size and (table.dtypes == np.float64).all(), seed


LINES = ["a,b,c", *(f"{k % 7},{k % 11},{k % 5}" for k in range(900))]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1,2", "Row 701 has 2 cells"),
        ("1,2,3,4", "Row 701 has 4 cells"),
        ("1,oops,3", "'oops' in row 701, column 'b'"),
        ("1,2\x005,3", "not a text table"),
    ],
)
def test_a_fault_deep_in_a_file_has_its_row(route, row, message):
    with pytest.raises(ValueError, match=message):
        read("\n".join([*LINES[:300], "", *LINES[300:699], row, *LINES[699:]]))


def test_late_evidence_holds_for_the_whole_file(route):
    text = "\n".join(LINES).replace(",", ";")
    table = read(f"{text}\n1.234;2;3\n{text[6:]}\n0,5;2;3\n")[0]
    assert (table.a[900], table.a[1801]) == (1234, 0.5)
    assert len(read("\n".join([*LINES, "", "Later", *LINES]))[0]) == 900
    table, said = read("\n".join([*LINES, "# größe"]).encode("cp1252"))
    assert len(table) == 900 and "Windows-1252" in said


def test_a_comment_that_begins_with_an_empty_cell_is_skipped():
    table, said = read("#,,a,b\nx,y,z\n1,2,3\n4,5,7\n2,2,9\n")
    assert (list(table), len(table), said) == (["x", "y", "z"], 3, "")


NUMBERS = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 3)), columns=[*"abc"])
NESTED = {
    "lists": [[k % 3, 1] for k in range(40)],
    "dicts": [{"size": k % 3} for k in range(40)],
    "mostly gaps": [None] * 38 + [[1, 2], []],
    "arrays": [np.arange(k) for k in range(40)],
    "sets": [{k} for k in range(40)],
    "lists in tuples": [(k, [1]) for k in range(40)],
}


def assert_left_out_as_text(data):
    with pytest.warns(UserWarning, match=r"Columns left out: 'tags' \(text\)"):
        assert gcovnb.discover(data).edges().equals(gcovnb.discover(NUMBERS).edges())
    with pytest.warns(UserWarning, match=r"Columns left out: 'tags' \(text\)"):
        gcovnb.check(data)


@pytest.mark.parametrize("kind", NESTED)
def test_a_column_of_unhashable_cells_is_left_out(kind):
    frame = NUMBERS.assign(tags=NESTED[kind])
    assert_left_out_as_text(frame)
    assert frame.tags.iloc[-1] is NESTED[kind][-1]


@pytest.mark.parametrize("kind", ["lists", "dicts", "mostly gaps"])
def test_a_nested_column_of_polars_arrow_or_parquet_is_left_out(kind, tmp_path):
    frame = pl.DataFrame({**NUMBERS.to_dict("list"), "tags": NESTED[kind]})
    frame.write_parquet(tmp_path / "nested.parquet")
    assert_left_out_as_text(frame)
    assert_left_out_as_text(frame.to_pandas(use_pyarrow_extension_array=True))
    assert_left_out_as_text(tmp_path / "nested.parquet")


def test_one_list_among_numbers_is_named():
    with pytest.raises(ValueError, match=r"'\[1, 2\]' in row 39, column 'dose'"):
        gcovnb.check(NUMBERS.assign(dose=[*NUMBERS.a[:39], [1, 2]]))
