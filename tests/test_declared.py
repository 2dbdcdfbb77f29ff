"""Types, compositions and sampling weights, as the explorer and the command take them."""

import numpy as np
import pandas as pd
import pytest
from oracles import chain

import gcovnb
from gcovnb._cli import main
from gcovnb.explorer._controls import ANSWERS, COMPOSITION

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

PAIN = ["none", "mild", "bad, very"]
TYPES = {"pain": PAIN, "site": "nominal"}
SETS = [[f"{letter}{k}" for k in range(5)] for letter in "ab"]
DECLARED = {"types": TYPES, "compositions": SETS, "sample_weight": "w"}


def simulated(n=300):
    rng, Z = np.random.default_rng(0), np.asarray(chain(n, 12))
    counts = rng.poisson(300 * np.exp(Z[:, :10]))
    return pd.DataFrame(counts, columns=SETS[0] + SETS[1]).assign(
        ph=Z[:, 10].round(3),
        pain=np.array(PAIN)[np.digitize(Z[:, 11], [-0.5, 0.5])],
        site=rng.integers(1, 4, n),
        w=rng.uniform(1, 4, n).round(3),
    )


TABLE = simulated()


@pytest.fixture
def file(tmp_path):
    TABLE.to_csv(path := tmp_path / "soil.csv", index=False)
    return str(path)


def declare(explorer, columns, meaning, answers=None):
    controls = explorer.declared
    controls.columns.value, controls.meaning.value = columns, meaning
    if answers:
        assert set(controls.answers.value.split("; ")) == set(answers)
        controls.answers.value = "; ".join(answers)
    controls.declare.click()


def reproduced(explorer, data):
    assert explorer.result.layout.display is None, explorer.message.value
    names = {"data": data}
    exec(explorer.result.downloads.downloads["Python"]()[1], names)
    return names["model"].edges().equals(explorer.result.model.edges())


@pytest.mark.parametrize("source", ["frame", "file", "file with codes"])
def test_the_explorer_declares_and_its_code_reproduces(source, file):
    data = TABLE if source == "frame" else file
    explorer = gcovnb.explore(data)
    explorer.method.value = "discover: by tests"
    if source == "file with codes":
        explorer.reading.controls["missing"].value = "-99"
    explorer.declared.weight.value = "w"
    declare(explorer, ["pain"], ANSWERS, PAIN)
    declare(explorer, ["site"], "nominal")
    for names in SETS:
        declare(explorer, names, COMPOSITION)
    assert reproduced(explorer, data)
    direct = gcovnb.discover(TABLE, method="test", **DECLARED)
    pd.testing.assert_frame_equal(explorer.result.model.edges(), direct.edges())

    explorer.roles.lists["groups"].value = ["site"]
    assert reproduced(explorer, data) and "3 groups" in explorer.result.summary.value
    explorer.roles.lists["variables"].value = [*SETS[0][:4], "ph", "pain"]
    assert reproduced(explorer, data)
    assert explorer.result.graph.scene["names"] == [*SETS[0][:4], "ph", "pain"]
    explorer.method.value = "graphical lasso"
    assert reproduced(explorer, data) and "sample_weight='w'" in explorer.result.python


def test_the_explorer_recovers_from_a_wrong_statement(file):
    explorer = gcovnb.explore(TABLE)
    declare(explorer, ["a0", "a1"], COMPOSITION)
    assert "three columns" in explorer.message.value
    declare(explorer, SETS[0], COMPOSITION)
    assert explorer.declared.compositions == [SETS[0]] and reproduced(explorer, TABLE)
    declare(explorer, ["pain"], "continuous")
    assert "cannot be shown" in explorer.message.value
    explorer.declared.forget.click()
    explorer.declared.weight.value = "ph"
    assert "zero or more" in explorer.message.value
    declare(explorer, ["site"], "nominal")
    explorer.path.value = file  # nothing said of one table is carried to the next
    assert reproduced(explorer, file) and "fdr=0.05)" in explorer.result.python


def test_the_explorer_takes_the_first_column_of_an_array_for_weights():
    data = np.c_[TABLE.w, chain(300, 4)]
    explorer = gcovnb.explore(data)
    explorer.declared.weight.value = 0
    assert reproduced(explorer, data) and "sample_weight=0" in explorer.result.python


FLAGS = [
    *("--types", 'pain=none,mild,"bad, very"', "site=nominal"),
    *("--compositions", "a0:a4", "--compositions", "b*"),
    *("--sample-weight", "w"),
]


@pytest.mark.parametrize("command", ["discover", "fit", "compare"])
def test_the_flags_are_the_arguments(command, file, tmp_path, capsys):
    out, grouped = tmp_path / "edges.csv", command == "compare"
    more = ["--groups", "site"] if grouped else []
    assert main([command, file, *FLAGS, *more, "--edges", str(out)]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert "2 compositions" in printed and "were weighted" in printed
    groups = {"groups": "site"} if grouped else {}
    edges = getattr(gcovnb, command)(TABLE, **DECLARED, **groups).edges()
    pd.testing.assert_frame_equal(
        pd.read_csv(out), edges, check_dtype=False, check_index_type=False
    )


def test_check_takes_the_flags(file, capsys):
    assert main(["check", file, *FLAGS]) == 0
    assert "compositions" not in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--types", "site"], "NAME=TYPE"),
        (["--types", "site=colour"], "nominal"),
        (["--compositions", "a0", "a1"], "three columns"),
        (["--compositions", "a*", "--compositions", "a4:b4"], "two compositions"),
        (["--sample-weight", "ph"], "--sample-weight is -"),
        (["--sample-weight", "weight"], "no column 'weight'"),
    ],
)
def test_a_bad_flag_gives_one_line(flags, message, file, capsys):
    assert main(["discover", file, *flags]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
