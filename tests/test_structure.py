"""The shape of the package. Its layers are in pyproject.toml, and ruff guards private state."""

import ast
import re
from pathlib import Path

import numpy as np
import pytest
from oracles import chain

import gcovnb
from gcovnb.covariance import threshold

MODULES = sorted(Path(gcovnb.__file__).parent.rglob("*.py"))


def test_no_module_imports_an_underscore_name():
    found = [
        (module.name, alias.name)
        for module in MODULES
        for node in ast.walk(ast.parse(module.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
        if alias.name.startswith("_")
    ]
    assert MODULES and not found


@pytest.mark.parametrize("name", [n for n in gcovnb.__all__ if n[0].isupper()])
def test_a_class_is_at_most_three_of_ours_deep(name):
    parents = getattr(gcovnb, name).__mro__
    assert sum(parent.__module__.startswith("gcovnb") for parent in parents) <= 3


def test_the_estimator_in_contributing_works():
    page = (Path(__file__).parent.parent / "CONTRIBUTING.md").read_text()
    names = vars(gcovnb.estimators.threshold) | vars(threshold) | {"np": np}
    exec(re.search("```python(.*?)```", page, re.S)[1], names)
    X = chain(200, 5)
    ours, theirs = (
        gcovnb.fit(X, estimator=e)
        for e in (names["Soft"](), gcovnb.ThresholdedCovariance())
    )
    assert ours.edges().equals(
        theirs.edges()
    ) and ours.least_variance_ == pytest.approx(1)


def test_a_stale_study_fails(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent.parent / "nbs/studies")
    import stored

    monkeypatch.setattr(stored, "RESULTS", tmp_path)
    (tmp_path / "squares.csv").write_text("k,square\n1,1\n2,4\n")

    def run(power, ks=(1, 2)):
        every = stored.cases(k=ks)
        return stored.stored(
            "squares", lambda k: [{"square": k**power}], every, check={"k": 2}
        )

    assert run(2).square.tolist() == [1, 4]
    for stale in ((3,), (2, (1, 2, 3))):
        with pytest.raises(AssertionError, match="make studies"):
            run(*stale)
