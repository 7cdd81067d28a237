"""Every call and command that ran on a release must still run. Additions pass.

Never edit the files that these tests read: `record.py` wrote them from each release.
"""

import json
import pkgutil

import pytest

from tests.released import record

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
each_release = pytest.mark.parametrize("release", record.RELEASES, ids=lambda path: path.name)


def breaks(old, new):
    """What keeps a call written for the parameters `old` from doing the same with `new`."""
    now = {name: (place, kind, default) for place, (name, kind, *default) in enumerate(new)}
    for place, (name, kind, *default) in enumerate(old):
        if name not in now:
            yield f"{name} is gone"
            continue
        new_place, new_kind, new_default = now.pop(name)
        if new_kind not in (kind, "POSITIONAL_OR_KEYWORD") or (
            kind.startswith("VAR") and new_kind != kind
        ):
            yield f"{name} is now {new_kind}"
        elif kind in (*POSITIONAL, "VAR_POSITIONAL") and new_place != place:
            yield f"{name} has moved"
        if default and new_default != default:
            yield f"{name} has another default"
    for name, (_, kind, default) in now.items():
        if not default and not kind.startswith("VAR"):
            yield f"{name} is required"


@each_release
def test_names_and_signatures_hold(release):
    faults = []
    for path, old in json.loads((release / "names.json").read_text()).items():
        item = pkgutil.resolve_name(path)
        module, name = path.split(":")
        assert name.split(".")[0] in pkgutil.resolve_name(module).__all__
        if old is not None:
            faults += [f"{path}: {fault}" for fault in breaks(old, record.parameters(item))]
        elif "." in name and callable(item):
            faults.append(f"{path} must now be called")
    assert faults == []


@each_release
def test_commands_and_flags_hold(release):
    flags, released = record.flags(), json.loads((release / "flags.json").read_text())
    for flag, old in released.items():
        new = flags.pop(flag)
        assert (new["nargs"], new["default"]) == (old["nargs"], old["default"]), flag
        assert new["required"] <= old["required"], flag
        if new["choices"]:
            assert old["choices"], flag
            assert set(new["choices"]) >= set(old["choices"]), flag
    commands = {flag.rsplit(" ", 1)[0] for flag in released}
    added = [flag for flag in flags if flag.rsplit(" ", 1)[0] in commands]
    assert [flag for flag in added if flags[flag]["required"]] == []


@pytest.mark.parametrize(
    ("new", "expected"),
    [
        (lambda a, b=1, d=0, *, c=2, e=0, **more: None, []),
        (lambda a=0, b=1, c=2: None, []),
        (lambda a, b=1: None, ["c is gone"]),
        (lambda a, d=0, b=1, *, c=2: None, ["b has moved"]),
        (lambda a, *, b=1, c=2: None, ["b is now KEYWORD_ONLY"]),
        (lambda a, b=1, *, c=3: None, ["c has another default"]),
        (lambda a, b=1, *, c=2, d: None, ["d is required"]),
    ],
)
def test_a_break_is_told_from_an_addition(new, expected):
    old = record.parameters(lambda a, b=1, *, c=2: None)
    assert list(breaks(old, record.parameters(new))) == expected
