"""Both sides of each threshold of files, formats, columns and the design."""

import gzip
import io
import struct
import subprocess
import zipfile
from contextlib import ExitStack, suppress

import numpy as np
import pandas as pd
import pytest

from gcovnb.reading import _columns, _design, _file, _foreign, _formats, _read
from gcovnb.reading._cells import from_frame
from gcovnb.reading._sideways import about_blocks
from gcovnb.tables._table import as_table


def refusal(function, *args):
    """The message of the error, or nothing."""
    try:
        function(*args)
    except ValueError as error:
        return str(error)
    return ""


def contents(raw):
    return _file.read_contents(io.BytesIO(raw), _file.Dialect())


def unpack(source):
    with ExitStack() as stack:
        return _formats.unpacked(source, None, stack)[1]


def numbers(name, values):
    return _columns._kind_of_numbers(name, np.array(values, float), True)


def text(cells):
    return _columns._kind_of_text("x", pd.Series(cells, dtype=object))


def mixed(n):
    """Mostly words, but numbers in the even rows, which a step of two sees."""
    return [*["1", "word"] * (n // 2), "word"]


def sparse(filled):
    """Numbers where a step of two looks, and more words where it does not."""
    return text(["1", "word"] * filled + ["", "word"] * (300 - filled))


def filled_late(n):
    """Gaps in the rows that are seen first; `n` cells between them."""
    cells = np.full(20_000, "", object)
    unseen = np.flatnonzero(np.arange(20_000) % 41)
    cells[unseen[:n]] = mixed(n)
    return text(cells)


def quoted(letters):
    return "z" * letters in text(["Never", "Often", "Always", "z" * letters])


def identifier_seen_after(gaps):
    class Lazy(pd.DataFrame):  # what is used of a Dask frame, without its slow import
        def head(self, n, npartitions):
            return pd.DataFrame(self[:n])

        def __getitem__(self, key):
            return self if isinstance(key, list) else super().__getitem__(key)

        def map_partitions(self, *args, meta):
            return meta

    frame = Lazy({"id": np.append(np.full(gaps, np.nan), 7)})
    return "id" in _columns.tidy_blocks(frame).aside


def zip_claiming(size, name):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr(name, "")
    raw = bytearray(buffer.getvalue())
    struct.pack_into("<I", raw, raw.index(b"PK\x01\x02") + 24, size)
    return refusal(unpack, io.BytesIO(raw))


def npy_claiming(cells):
    head = {"descr": "|u1", "fortran_order": False, "shape": (cells, 1)}
    np.lib.format.write_array_header_1_0(buffer := io.BytesIO(), head)
    return refusal(contents, buffer.getvalue() + b"\0")


def nested(depth):
    raw = b"a,b\n1,2\n"
    for _ in range(depth):
        raw = gzip.compress(raw)
    return refusal(unpack, io.BytesIO(raw))


def all_listed(count):
    names = [f"t{k}.csv" for k in range(count)]
    return names[-1] in refusal(_formats._choose, names, None, "zip")


def suggested(names):
    return "'sleep'" in refusal(_read.positions, names, ["slep"])


def comma_found(after):
    cells = from_frame(pd.DataFrame({"a": ["rooms 1,2"] * after + ["1,5"]}))
    return _file._mark_is_open(cells, _file.Dialect())


def covariate(cells):
    return refusal(_design._design_matrix, pd.DataFrame({"c": cells}), 0)


def unsorted(X):
    """Whether a series is noticed, when its rows come in a shuffled order."""
    order = np.random.default_rng(0).permutation(len(X))
    return _design._out_of_order(as_table(X[order]), pd.Series(order))


def trend_after(constants):
    return unsorted(np.column_stack([np.ones((40, constants)), np.arange(40)]))


def series(correlation):
    noise = np.random.default_rng(0).standard_normal((2001, 10))
    weight = (1 - np.sqrt(1 - 4 * correlation**2)) / (2 * correlation)
    return unsorted(noise[1:] + weight * noise[:-1])


MONTHS = np.array([1, 2, 3, 5, 8, 12])
# For each: a test, an input for which it holds, and the nearest for which it does not.
CASES = {
    "NAME_END": (lambda n: numbers("id_".ljust(n, "x"), [5, 5]), 100, 101),
    "FIRST_YEAR": (lambda year: numbers("x", 100 * year + MONTHS), 1800, 1799),
    "END_YEAR": (lambda year: numbers("x", 100 * year + MONTHS), 2199, 2200),
    "CALENDAR_ROWS": (lambda n: numbers("x", 202400 + MONTHS[:n]), 6, 5),
    "DAY_COUNT": (lambda day: numbers("date", [day, 45000]), 10_001, 10_000),
    "COUNTING_ROWS": (lambda n: numbers("x", range(n)), 20, 19),
    "POSTCODE_SIZE": (lambda code: numbers("zip", [code]), 1001, 1000),
    "PHONE_SIZE": (lambda code: numbers("cell", [code]), 1_000_001, 1_000_000),
    "CELLS_JUDGED": (lambda n: text(mixed(n)), 499, 501),
    "FEW_FILLED": (sparse, 49, 50),
    "FILLED_JUDGED": (filled_late, 999, 1001),
    "MAJORITY": (lambda words: text(["a"] * words + ["1"] * 50), 51, 50),
    "SHOWN": (quoted, 30, 31),
    "DECIDING_ROWS": (identifier_seen_after, 99_999, 100_000),
    "SIZE_LIMIT": (lambda n: "2 GB" in zip_claiming(n, "a"), 2 * 10**9 + 1, 2 * 10**9),
    "CELL_LIMIT": (lambda n: "limit" in npy_claiming(n), 250_000_001, 250_000_000),
    "OBJECT_LIMIT and XML_BYTES_PER_CELL": (
        lambda size: zip_claiming(size, "xl/workbook.xml"),
        1_000_000_020,
        1_000_000_019,
    ),
    "COLUMN_LIMIT": (
        lambda n: "columns" in refusal(contents, b"\0" + b"," * n),
        1_000_001,
        1_000_000,
    ),
    "NAMES_LISTED": (all_listed, 20, 21),
    "SIGNATURE_BYTES": (
        lambda n: refusal(unpack, io.BytesIO(b"@relation".rjust(n))),
        4000,
        4001,
    ),
    "ARCHIVE_DEPTH": (nested, 4, 3),
    "COMMA_CELLS": (comma_found, 99, 100),
    "NAMES_SEARCHED": (lambda n: suggested(["x"] * n + ["sleep"]), 4999, 5000),
    "NAMES_SUGGESTED": (lambda n: suggested(["slepz"] * n + ["sleep"]), 2, 3),
    "STRAY_SHARE": (lambda n: covariate([*map(str, range(n)), "oops"] * 9), 4, 3),
    "ROWS_PER_CATEGORY": (lambda n: covariate((list("abcde") * 3)[:n]), 11, 12),
    "SERIES_ROWS": (lambda n: unsorted(np.arange(n)[:, None]), 30, 29),
    "SERIES_COLUMNS": (trend_after, 99, 100),
    "SMOOTHER": (series, 0.44, 0.39),
}


@pytest.mark.parametrize("name", CASES)
def test_each_side(name):
    holds, inside, outside = CASES[name]
    assert holds(inside) and not holds(outside)


@pytest.mark.parametrize(("size", "allowed"), [(0, 10), (1_000_000, 20)])
def test_time_allowed_to_a_reader(size, allowed, monkeypatch):
    def message(needed):
        def run(command, timeout, **_):
            if needed > timeout:
                raise subprocess.TimeoutExpired(command, timeout)
            return subprocess.CompletedProcess(command, 1)

        monkeypatch.setattr(subprocess, "run", run)
        return refusal(_foreign.read_apart, _foreign.workbook, bytes(size), 9)

    assert "failed" in message(allowed) and "not finish" in message(allowed + 0.1)


def reaches(step, raw, size, monkeypatch):
    """Whether a text that is said to have `size` bytes gets to a step before the table."""
    calls = []
    with monkeypatch.context() as patch, suppress(ZeroDivisionError):
        patch.setattr(_file, step, lambda *args: calls.append(args))
        patch.setattr(_file, "_table", lambda *args: 1 / 0)
        _file._from_text(
            io.BytesIO(raw), size, _file.Dialect(sep=","), "utf-8", "strict"
        )
    return bool(calls)


STARRED = b".5*,.5*".ljust(999) + b"\n"
PLAIN = b".5,.5".ljust(999) + b"\n"
ROUTES = {
    "SAMPLE": ("_matrix", (PLAIN * 85, 85_000), (PLAIN * 92, 92_000)),
    "TRIANGLE_BYTES": ("_matrix", (STARRED * 200, 10**8 - 1), (STARRED * 200, 10**8)),
    "MATRIX_ROWS": ("_matrix", (b"1,2\n" * 4999, 19_996), (b"1,2\n" * 5000, 20_000)),
    "NEAR_LIMIT": ("count_cells", (b"1,2\n", 250_000_001), (b"1,2\n", 250_000_000)),
}


@pytest.mark.parametrize("name", ROUTES)
def test_the_route_of_a_text(name, monkeypatch):
    step, inside, outside = ROUTES[name]
    assert reaches(step, *inside, monkeypatch)
    assert not reaches(step, *outside, monkeypatch)


@pytest.mark.parametrize("block", [1, 2, 3, 100])
def test_the_count_of_cells_does_not_depend_on_the_block(block, monkeypatch):
    monkeypatch.setattr(_formats, "READ_BYTES", block)
    for limit in (3, 4):
        monkeypatch.setattr(_formats, "CELL_LIMIT", limit)
        refused = refusal(_formats.count_cells, io.BytesIO(b" 1  2\n3   4 \n"), " ")
        assert bool(refused) == (limit == 3)


@pytest.mark.parametrize(("times", "blocks"), [(90, False), (110, True)])
def test_blocks_of_unknown_quantities_differ_in_size(times, blocks):
    names = [f"{word} {k}" for word in ("this", "that") for k in range(3)]
    table = pd.DataFrame([[1, 1, 1, times, times, times]], columns=names)
    assert bool(about_blocks(table)) == blocks


def test_a_list_of_more_than_five_times_holds_values():
    table = pd.DataFrame(np.eye(6) + np.arange(6)[:, None] ** 2)
    assert _design.with_design(table, time=list(range(6)), usable=False).labels == list(
        range(6)
    )
    assert _design.with_design(table, time=list(range(5)), usable=False).labels == [5]
