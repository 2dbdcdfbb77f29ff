"""Programs written against a release keep working, with the same results."""

import inspect
import json
import pkgutil

import pytest
import release

RELEASES = {p.stem: json.loads(p.read_text()) for p in release.FOLDER.glob("*.json")}


def broken_calls(old, new):
    """How calls that fitted the old arguments may fail, or mean something else."""
    now = {name: (k, kind, default) for k, (name, kind, default) in enumerate(new)}
    for k, (name, kind, default) in enumerate(old):
        if kind.startswith("VAR"):
            if kind not in [argument[1] for argument in new]:
                yield f"*{name} is gone"
        elif name not in now:
            yield f"{name} is gone"
        elif default is not None and now[name][2] != default:
            yield f"the default of {name} changed"
        elif now[name][1] not in (kind, "POSITIONAL_OR_KEYWORD"):
            yield f"{name} is passed in another way"
        elif kind != "KEYWORD_ONLY" and now[name][0] != k:
            yield f"{name} moved"
    for name, kind, default in new:
        known = name in [argument[0] for argument in old]
        if default is None and not known and not kind.startswith("VAR"):
            yield f"{name} is new, and required"


def differences(old, new, tolerance, where=""):
    """Where a result departs from the stored one. It may have gained entries."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            now = new.get(key, "(gone)")
            yield from differences(value, now, tolerance, f"{where}/{key}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for k, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, tolerance, f"{where}/{k}")
    elif new != (
        pytest.approx(old, rel=tolerance, abs=tolerance, nan_ok=True)
        if isinstance(old, float)
        else old
    ):
        yield f"{where}: {old!r} is now {new!r}"


@pytest.mark.parametrize("version", RELEASES)
def test_names_arguments_and_flags_stay(version):
    for name, old in RELEASES[version]["surface"].items():
        owner, _, member = name.rpartition(".")
        if (
            ":" in owner
            and member in inspect.signature(pkgutil.resolve_name(owner)).parameters
        ):
            continue  # a setting, which every instance has
        thing = pkgutil.resolve_name(name)
        if old is not None:
            assert not list(broken_calls(old, release.arguments(thing))), name
    assert set(RELEASES[version]["flags"]) <= set(release.flags())


# Stored answers that were wrong, each with the reason.
CORRECTED = {("0.2.0", "discover, floor"): "rows at the floor were dropped as repeats"}
STORED = [(v, case) for v in RELEASES for case in RELEASES[v]["answers"]]


@pytest.mark.parametrize(
    ("version", "case"), [one for one in STORED if one not in CORRECTED]
)
def test_answers_stay(version, case):
    loose = case.startswith(("fit", "command", "discover"))  # at the default tol
    old, new = RELEASES[version]["answers"][case], release.answer(case)
    if case.startswith("check"):  # advice may be reworded; test_advice.py follows it
        old = {key: value for key, value in old.items() if key != "advice"}
    assert not list(differences(old, new, 1e-3 if loose else 1e-6))


@pytest.mark.parametrize(
    "changed",
    [
        lambda a, *, c=2: 0,
        lambda a, b=5, *, c=2: 0,
        lambda b=1, a=0, *, c=2: 0,
        lambda a, *, b=1, c=2: 0,
        lambda a, b=1, *, c=2, d: 0,
    ],
)
def test_a_break_is_noticed(changed):
    old = release.arguments(lambda a, b=1, *, c=2: 0)
    assert list(broken_calls(old, release.arguments(changed)))
    assert not list(broken_calls(old, release.arguments(lambda a, b=1, c=2, d=3: 0)))
    assert list(differences({"x": [1.0]}, {"x": [1.1]}, 1e-6))
    assert list(differences({"x": None}, {}, 1e-6))
