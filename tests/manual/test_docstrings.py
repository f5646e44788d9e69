import doctest
import inspect
import re

import pytest

import causetrends as ct
from causetrends.models import registry

PUBLIC = {name: getattr(ct, name) for name in ct.__all__}
FUNCTIONS = {name: each for name, each in PUBLIC.items() if not inspect.isclass(each)}
# An inherited method is tested once, under the class that defines it.
METHODS = {
    method.__qualname__: method
    for owner in filter(inspect.isclass, PUBLIC.values())
    for name, method in inspect.getmembers(owner, inspect.isroutine)
    if not name.startswith("_")
    and (getattr(method, "__module__", None) or "").startswith("causetrends")
    and ":meta private:" not in (inspect.getdoc(method) or "")
}
WITH_EXAMPLES = {
    name: each for name, each in (PUBLIC | METHODS).items() if ">>>" in (each.__doc__ or "")
}


def by_name(found):
    ids = [f"{each.__module__.removeprefix('causetrends.')}:{name}" for name, each in found.items()]
    return pytest.mark.parametrize("documented", found.values(), ids=ids)


def section(documented, title):
    pattern = rf"^{title}\n-+\n(.*?)(?=^\w[\w ]*\n---|\Z)"
    found = re.search(pattern, inspect.getdoc(documented) or "", re.DOTALL | re.MULTILINE)
    return found[1] if found else ""


def described(documented):
    lines = re.findall(
        r"^(\S[^:\n]*)[^\n]*\n    \S", section(documented, "Parameters"), re.MULTILINE
    )
    return {name.strip(" *") for line in lines for name in line.split(",")}


@by_name(FUNCTIONS | METHODS)
def test_each_argument_is_described_and_no_other(documented):
    parameters = inspect.signature(documented).parameters
    assert described(documented) == set(parameters) - {"self"}
    if set(parameters) - {"self"} and documented.__annotations__["return"] not in (None, "None"):
        assert section(documented, "Returns")


@by_name(FUNCTIONS)
def test_a_function_has_its_result_and_an_example(documented):
    assert section(documented, "Returns") or documented.__annotations__["return"] in (None, "None")
    assert f"ct.{documented.__name__}" in section(documented, "Examples")
    assert "+SKIP" not in documented.__doc__


@by_name(WITH_EXAMPLES)
def test_an_example_prints_what_it_shows(documented, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(registry, "MODELS", dict(registry.MODELS))
    example = doctest.DocTestParser().get_doctest(
        documented.__doc__, {}, documented.__name__, None, 0
    )
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    assert not runner.run(example).failed
