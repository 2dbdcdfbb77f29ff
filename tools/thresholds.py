"""Change each named threshold in a copy of the package, and see whether a test notices.

A threshold is a number that a module assigns to a name in capitals. Its tests are in
tests/test_thresholds_FOLDER*.py. One whose comment says "speed only" decides no result, so
for that one the tests must still pass.
"""

import argparse
import ast
import importlib
import multiprocessing
import os
import random
import shutil
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import pytest

ROOT = Path(__file__).resolve().parent.parent
FOLDERS = ["reading", "tables", "preparation", "wide", "checkup"]
PRELOADED = ["pandas", "numba", "scipy.stats", "sklearn.base", "matplotlib.pyplot"]
PATIENCE = 300  # seconds, after which a changed threshold counts as having hung a test


class Threshold(NamedTuple):
    module: Path  # within the package
    name: str
    value: float
    last_line: int
    comment: str  # on its line, and in the lines of comment above it


def _number(node: ast.expr) -> float | None:
    """The value of arithmetic on plain numbers."""
    plain = (ast.Constant, ast.BinOp, ast.UnaryOp, ast.operator, ast.unaryop)
    if not all(isinstance(part, plain) for part in ast.walk(node)):
        return None
    value = eval(ast.unparse(node))
    return value if type(value) in (int, float) else None


def _comment(lines: list[str], node: ast.Assign) -> str:
    first = node.lineno - 1
    while lines[first - 1].startswith("# ") and not lines[first - 1].startswith("# %%"):
        first -= 1
    parts = (line.partition("# ")[2] for line in lines[first : node.end_lineno])
    return " ".join(filter(None, parts))


def find(folder: str) -> list[Threshold]:
    found = []
    for path in sorted((ROOT / "gcovnb" / folder).glob("*.py")):
        source = path.read_text(encoding="utf-8")
        for node in ast.parse(source).body:
            if not isinstance(node, ast.Assign):
                continue
            name, value = ast.unparse(node.targets[0]), _number(node.value)
            if name.isupper() and value is not None:
                module = path.relative_to(ROOT / "gcovnb")
                comment = _comment(source.splitlines(), node)
                found.append(Threshold(module, name, value, node.end_lineno, comment))
    return found


def _test(copy: Path, folder: str) -> None:
    sys.path.insert(0, str(copy))
    os.environ.update(PYTHONPATH=str(copy), GCOVNB_COMPILE="0")
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    tests = map(str, ROOT.glob(f"tests/test_thresholds_{folder}*.py"))
    sys.exit(pytest.main(["-x", "-q", "--tb=no", "-p", "no:cacheprovider", *tests]))


def passes(threshold: Threshold, factor: float) -> bool:
    """Whether the tests of its folder pass with the threshold multiplied by the factor."""
    value = type(threshold.value)(threshold.value * factor)
    with tempfile.TemporaryDirectory() as copy:
        package = shutil.copytree(ROOT / "gcovnb", Path(copy, "gcovnb"))
        path = package / threshold.module
        lines = path.read_text(encoding="utf-8").splitlines()
        lines.insert(threshold.last_line, f"{threshold.name} = {value!r}")
        path.write_text("\n".join(lines), encoding="utf-8")
        context = multiprocessing.get_context("fork")
        child = context.Process(target=_test, args=(copy, threshold.module.parts[0]))
        child.start()
        child.join(PATIENCE)
        child.kill()
    return child.exitcode == 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", default=FOLDERS)
    parser.add_argument("--factor", type=float, default=2.0)
    parser.add_argument("--sample", type=int, help="try so many, drawn at random")
    parser.add_argument("--only", nargs="+", metavar="NAME")
    args = parser.parse_args()
    for name in PRELOADED:
        importlib.import_module(name)
    chosen = []
    for folder in args.folders:
        own = find(folder)
        if not passes(own[0], 1):
            sys.exit(f"The tests of {folder} fail with nothing changed.")
        chosen += [one for one in own if not args.only or one.name in args.only]
    if args.sample:
        chosen = random.sample(chosen, args.sample)
    wrong = 0
    for one in chosen:
        passed, harmless = passes(one, args.factor), "speed only" in one.comment.lower()
        wrong += passed != harmless
        verdict = "changes nothing" if passed else "is noticed"
        mark = "ok   " if passed == harmless else "WRONG"
        print(f"{mark} {one.module}: {one.name} {verdict}", flush=True)
    print(f"{len(chosen) - wrong} of {len(chosen)} thresholds behave as they should.")
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main())
