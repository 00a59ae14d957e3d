"""Every example of the package, and the Python that the manual shows, runs as written."""

import doctest
import inspect
import re
from pathlib import Path

import matplotlib
import pytest

import smartbed

matplotlib.use("agg")
ROOT = Path(__file__).parents[2]
FUNCTIONS = [it for it in map(vars(smartbed).get, smartbed.__all__) if inspect.isfunction(it)]
SHOWN = [
    pytest.param(code, id=path.name)
    for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")))
    for code in re.findall(r"```python\n(.*?)```", path.read_text(), re.DOTALL)
    # A node runs until it is stopped.
    if "rclpy.spin" not in code
]


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("thing", [smartbed, *FUNCTIONS], ids=lambda it: it.__name__)
def test_an_example_gives_what_it_shows(thing):
    test = doctest.DocTestParser().get_doctest(thing.__doc__, {}, thing.__name__, None, 0)
    outcome = doctest.DocTestRunner().run(test)
    assert outcome.attempted
    assert not outcome.failed


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda it: it.__name__)
def test_every_parameter_is_documented(function):
    documented = re.findall(r"^ {4}\*{0,2}(\w+): ", inspect.getdoc(function), re.MULTILINE)
    assert documented == list(inspect.signature(function).parameters)


@pytest.mark.parametrize("code", SHOWN)
def test_the_manuals_python_runs(code):
    smartbed.simulate(minutes=0.2, out="night")
    names = {}
    exec(code, names)
    assert len(names) > 1
