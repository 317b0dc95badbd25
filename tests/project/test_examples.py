"""The examples in the docstrings run, and print what they show."""

import doctest
import inspect
import pkgutil
from importlib import import_module

import matplotlib.pyplot as plt
import pytest

import mixcens
from mixcens import simulation

MODULES = [module.name for module in pkgutil.walk_packages(mixcens.__path__, "mixcens.")]
EXAMPLES = [
    test
    for name in MODULES
    for test in doctest.DocTestFinder().find(import_module(name), globs={"mixcens": mixcens})
    if test.examples
]


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_the_example_prints_what_it_shows(example):
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example)
    plt.close("all")
    assert outcome.failed == 0


def has_example(function):
    return ">>>" in inspect.getdoc(function)


@pytest.mark.parametrize("module", [mixcens, simulation])
def test_every_public_function_has_an_example(module):
    functions = filter(inspect.isfunction, (getattr(module, name) for name in module.__all__))
    assert [each.__name__ for each in functions if not has_example(each)] == []


@pytest.mark.parametrize("result", [mixcens.Fit, mixcens.PooledFit, mixcens.GroupCurves])
def test_so_has_each_main_method_of_a_result(result):
    methods = inspect.getmembers(result, inspect.isfunction)
    without = [name for name, each in methods if name[0] != "_" and not has_example(each)]
    assert set(without) <= {"cov_params"}
