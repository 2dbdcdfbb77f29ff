"""The shape of the package. Its layers are in pyproject.toml, and ruff guards private state."""

import ast
import json
import re
from collections import Counter
from pathlib import Path

import notebooks
import numpy as np
import pytest
import thresholds
from oracles import chain

import gcovnb
from gcovnb.covariance import threshold

MODULES = sorted(Path(gcovnb.__file__).parent.rglob("*.py"))


def test_no_module_imports_an_underscore_name():
    found = [
        (module.name, alias.name)
        for module in MODULES
        for node in ast.walk(parsed(module))
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
        if alias.name.startswith("_")
    ]
    assert MODULES and not found


def parsed(module):
    return ast.parse(module.read_text(encoding="utf-8"))


def test_notebooks_are_named_for_their_modules_and_numbered_in_reading_order():
    pages, imports = {}, {}
    for page in notebooks.find():
        cells = json.loads(page.read_text(encoding="utf-8"))["cells"]
        sources = ["".join(cell["source"]) for cell in cells]
        if named := re.search(r"#\| default_exp (\S+)", "\n".join(sources)):
            pages[named[1]] = page
            exported = "\n".join(s for s in sources if s.startswith("#| export"))
            imports[page] = re.findall(r"(?m)^ *from gcovnb\.(\S+) import", exported)
    assert len(pages) > 100
    for module, page in pages.items():
        assert page.stem[3:] == module.rpartition(".")[2].lstrip("_")
        for other in filter(None, map(pages.get, imports[page])):
            assert other.parent != page.parent or other.name < page.name, page


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name.lstrip("_")
        for module in MODULES
        for node in ast.walk(parsed(module))
        if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == ["Problem"]


def bare_numbers(module):
    """Numbers within functions and classes, but for those that are plain arithmetic."""
    lines = module.read_text(encoding="utf-8").splitlines()
    for body in parsed(module).body:
        if not isinstance(body, ast.FunctionDef | ast.ClassDef):
            continue
        nodes = list(ast.walk(body))
        harmless = [n.right for n in nodes if isinstance(getattr(n, "op", 0), ast.Pow)]
        harmless += [n.slice for n in nodes if isinstance(n, ast.Subscript)]
        harmless += [n.value for n in nodes if getattr(n, "arg", "") == "stacklevel"]
        for node in nodes:
            if not isinstance(node, ast.Constant) or node in harmless:
                continue
            numeric = type(node.value) in (int, float)
            derived = re.search("# .*(equation|derived)", lines[node.lineno - 1])
            if numeric and node.value not in (0, 0.5, 1, 2) and not derived:
                yield f"{module.name}:{node.lineno}: {node.value}"


@pytest.mark.parametrize("folder", thresholds.FOLDERS)
def test_thresholds_are_derived_or_named_and_explained(folder):
    modules = [module for module in MODULES if module.parent.name == folder]
    assert modules and not [found for m in modules for found in bare_numbers(m)]
    assert not [one.name for one in thresholds.find(folder) if not one.comment]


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
