"""Every public function, class and method says what it takes, and shows how it is used."""

import doctest
import inspect
import re

import pytest

from docs.public_names import exports, members

EXPORTS = dict(exports())
METHODS = {
    f"{name}.{member}": function
    for name, item in EXPORTS.items()
    if inspect.isclass(item)
    for member, function in members(item).items()
}


def taken(item):
    """The names of the parameters, except `*args` and `**kwargs`."""
    if inspect.isclass(item) and issubclass(item, Warning):
        return []
    return [
        name
        for name, parameter in inspect.signature(item).parameters.items()
        if name not in ("self", "cls")
        and parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
    ]


def documented(item):
    """The names in the docstring's Parameters section, where one entry may have several."""
    sections = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(item.__doc__), flags=re.MULTILINE)
    text = dict(zip(sections[1::2], sections[2::2], strict=True)).get("Parameters", "")
    return re.findall(r"(?<![\w*])\w+", ",".join(re.findall(r"^\S[^:\n]*", text, re.MULTILINE)))


@pytest.mark.parametrize("name", EXPORTS | METHODS)
def test_the_parameters_are_those_documented(name):
    item = (EXPORTS | METHODS)[name]
    assert sorted(documented(item)) == sorted(taken(item))


@pytest.mark.parametrize("name", EXPORTS)
def test_a_function_or_class_has_an_example_that_runs(name):
    examples = doctest.DocTestParser().get_examples(EXPORTS[name].__doc__)
    assert examples
    assert not any(example.options.get(doctest.SKIP) for example in examples)
