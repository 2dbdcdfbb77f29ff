"""The thresholds of the table, each with a case on either side."""

import numpy as np
import pandas as pd
import pytest

from gcovnb.tables._blocks import Blocks
from gcovnb.tables._clock import ticks
from gcovnb.tables._table import Table, as_table


def test_an_array_is_read_by_blocks_above_twenty_million_cells(monkeypatch):
    monkeypatch.setattr("gcovnb.tables._table.check_table", lambda X: (X, range(2)))
    for n, by_blocks in ((10_000_000, False), (10_000_001, True)):
        table = as_table(np.broadcast_to(1.0, (n, 2)))
        assert isinstance(table.values, Blocks) == by_blocks


def test_blocks_keep_the_right_columns_when_two_go_in_turn():
    X = np.random.default_rng(0).standard_normal((300_000, 4))
    table = Table(Blocks(X), range(4)).without({0: "first"}).without({1: "second"})
    assert table.left_out == {0: "first", 2: "second"}
    assert table.values.extent.mean == pytest.approx(X[:, [1, 3]].mean(axis=0))


def steps_of(times):
    timing = pd.DataFrame({"t": times})
    return np.diff(ticks(timing, np.zeros(len(timing), int), timing[[]]))


def test_the_least_step_is_the_tick_if_it_is_common():
    for singles, longest in ((21, 3), (20, 1)):
        assert (
            steps_of(np.cumsum([0] + [1] * singles + [3] * (100 - singles))).max()
            == longest
        )


def test_a_hole_is_a_thousand_ticks_at_most():
    assert [steps_of([0, 1, 2, 2 + k])[-1] for k in (1000, 1001)] == [1000, 1000]
