"""Whatever a release offered is still there, and can be called in the same way."""

import json

import pytest
from packaging.version import Version
from released_interface import describe
from support import ROOT


@pytest.fixture(scope="module")
def now(tiny):
    return describe(tiny)


@pytest.fixture(params=sorted((ROOT / "tests/stored").glob("interface-*.json")), ids=lambda file: file.stem)
def then(request):
    return json.loads(request.param.read_text("utf-8"))


def arguments_of(signature):
    """Those before the bare star, and the keyword-only ones after it."""
    before, _, after = signature.partition("*, ")
    return [[argument for argument in part.split(", ") if argument] for part in (before, after)]


def still_takes(before, after):
    """Every call that `before` allowed means the same to `after`."""
    old, old_named = arguments_of(before)
    new, new_named = arguments_of(after)
    added = set(new + new_named) - set(old + old_named)
    in_place = [argument for argument in old if not argument.startswith("**")]
    return (
        new[: len(in_place)] == in_place
        and set(old + old_named) <= set(new + new_named)
        and all("=" in argument or argument.startswith("*") for argument in added)
    )


@pytest.mark.parametrize(
    ("after", "expected"),
    [
        ("a, b=1, e=5, *, d=4, c=3, **more", True),
        ("b=1, a, *, c=3", False),
        ("a, *, b=1, c=3", False),
        ("a, b=2, *, c=3", False),
        ("a, b=1", False),
        ("a, b=1, *, c=3, d", False),
    ],
)
def test_the_comparison_of_signatures(after, expected):
    assert still_takes("a, b=1, *, c=3", after) == expected


def test_the_version_is_above_that_of_every_release(then, now):
    released = then.get("release", {"version": "0.1.0"})  # The first three all had this number.
    assert Version(now["release"]["version"]) > Version(released["version"])


def test_names_and_signatures(then, now):
    assert then["names"].keys() - now["names"].keys() == set()
    called = {
        name: (before, now["names"][name]) for name, before in then["names"].items() if before is not None
    }
    assert {name: pair for name, pair in called.items() if not still_takes(*pair)} == {}


def test_flags(then, now):
    for name, (count, required, choices) in then["flags"].items():
        count_now, required_now, choices_now = now["flags"][name]
        assert count_now == count and required_now <= required, name
        assert not choices_now or (choices and set(choices) <= set(choices_now)), name
    commands = {name.split()[0] for name in then["flags"]}
    added = {name: flag for name, flag in now["flags"].items() if name not in then["flags"]}
    assert [
        name for name, (_, required, _) in added.items() if required and name.split()[0] in commands
    ] == []


def test_methods_parameters_and_columns(then, now):
    for method, parameters in then["methods"].items():
        assert set(parameters.split()) <= set(now["methods"][method].split()), method
    for name, (low, high, choices) in then["ranges"].items():
        low_now, high_now, choices_now = now["ranges"][name]
        assert (low is None or low_now <= low <= high <= high_now) and set(choices) <= set(choices_now), name
    assert now["columns"]["row"][: len(then["columns"]["row"])] == then["columns"]["row"]
