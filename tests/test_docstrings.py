"""Every public name has a NumPy-style docstring, and its example runs."""

import doctest
import inspect
import re

import pytest

import hddss
import hddss.tls
from hddss.examples import write_example
from tests.analysis.conftest import run_example

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (hddss, hddss.analysis, hddss.tls)
    for name in module.__all__
    if name != "__version__"
}
METHODS = {
    f"{name}.{method}": function
    for name, public in PUBLIC.items()
    if inspect.isclass(public)
    for method, function in vars(public).items()
    if inspect.isfunction(function) and not method.startswith("_")
}


def section(public, title):
    """The text under a heading of an object's own docstring; empty if there is no such heading."""
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(public.__doc__ or ""), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True)).get(title, "")


def described_parameters(public):
    """The names in the entries that have an indented description."""
    entries = re.findall(r"^(\S[^:\n]*).*\n +\S", section(public, "Parameters"), flags=re.MULTILINE)
    return {name.strip(" *") for entry in entries for name in entry.split(",")}


@pytest.mark.parametrize("name", PUBLIC | METHODS)
def test_the_docstring_describes_each_parameter_and_the_result(name):
    public = (PUBLIC | METHODS)[name]
    assert public.__doc__
    function = public.__init__ if inspect.isclass(public) else public
    if inspect.isfunction(function):
        signature = inspect.signature(function)
        assert described_parameters(public) == signature.parameters.keys() - {"self"}
        assert section(public, "Returns") or signature.return_annotation is None


@pytest.fixture(scope="module")
def with_stores(tmp_path_factory, client):
    """A folder with the stores that the examples read. The reservoirs' search is cut short."""
    folder = tmp_path_factory.mktemp("docstrings")
    hddss.run(write_example("quickstart", folder / "demo"), client, store=folder / "results/quickstart.zarr")
    run_example("paper-reservoirs", folder / "results", client, trials=2, evaluations=30)
    return folder


@pytest.mark.parametrize("name", PUBLIC | METHODS)
@pytest.mark.slow
def test_the_example_runs(name, with_stores, monkeypatch):
    monkeypatch.chdir(with_stores)
    examples = section((PUBLIC | METHODS)[name], "Examples")
    test = doctest.DocTestParser().get_doctest(examples, {"__name__": "__main__"}, name, None, None)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    report = []
    failed, attempted = runner.run(test, out=report.append)
    assert not failed, "".join(report)
    assert attempted or name in METHODS, "there is no example"  # a class's example serves for its methods
