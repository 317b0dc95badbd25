"""A name means what it would to Python, and a value comes through a row. Data are synthetic."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mixcens
from mixcens import MixcensWarning
from tests.cohorts import cohort, columns, fit

DATA = cohort("fine_gray", 200)
OUTCOME = columns("fine_gray")
FORMULA = "I(z > cutoff)"
cutoff = -1


def in_generator(cutoff):
    return next(mixcens.fine_gray(table, FORMULA, **OUTCOME) for table in [DATA])


def in_nested_comprehensions(cutoff):
    return [next(mixcens.fine_gray(t, FORMULA, **OUTCOME) for t in [DATA]) for _ in "a"][-1]


def in_inner_function(cutoff):
    def consumer(call, cutoff=-0.5):  # running, but not around the call
        return call()

    return consumer(lambda: mixcens.fine_gray(DATA, FORMULA, **OUTCOME))


def in_method(cutoff):
    class Analysis:
        cutoff = -0.5  # a method does not see this either

        def run(self):
            return mixcens.fine_gray(DATA, FORMULA, **OUTCOME)

    return Analysis().run()


def left_behind(cutoff):
    return (mixcens.fine_gray(table, FORMULA, **OUTCOME) for table in [DATA])


def with_none_of_its_own():
    return (mixcens.fine_gray(table, FORMULA, **OUTCOME) for table in [DATA])


@pytest.mark.parametrize(
    "call", [in_generator, in_nested_comprehensions, in_inner_function, in_method]
)
def test_the_variable_of_an_enclosing_function_comes_before_the_global(call):
    assert_allclose(call(0.5).params, fit("fine_gray", DATA, "I(z > 0.5)").params)


def test_a_variable_that_is_gone_is_not_replaced_in_silence():
    with pytest.warns(MixcensWarning, match="'cutoff' was taken from an outer scope"):
        next(left_behind(0.5))
    assert_allclose(next(with_none_of_its_own()).params, fit("fine_gray", DATA, "I(z > -1)").params)


@pytest.mark.parametrize("argument", ["formula", "censoring_formula"])
@pytest.mark.parametrize(
    "text", ["I(x * people.z)", "I(x * listed)", "I(x * matrix[:, 0])", "times_z(x)"]
)
def test_a_value_for_each_subject_is_not_matched_by_position_in_silence(argument, text):
    rows = cohort("ghosh_lin", 200)[::-1]
    people = rows.drop_duplicates("id").reset_index(drop=True)
    listed = people["z"].tolist()
    matrix = people[["z"]].to_numpy()  # noqa: F841
    times_z = lambda x: x * listed  # noqa: E731, F841
    with pytest.warns(MixcensWarning, match=f"^{argument}.*order of the subjects.*as a column"):
        mixcens.ghosh_lin(rows, **{"formula": "x", argument: text}, **columns("ghosh_lin"))


def test_a_value_that_is_looked_up_by_id_is_sound():
    rows = cohort("ghosh_lin", 200)[::-1]
    by_id = rows.drop_duplicates("id").set_index("id")["z"]  # noqa: F841
    result = mixcens.ghosh_lin(rows, "I(x * id.map(by_id))", **columns("ghosh_lin"))
    assert_allclose(result.params, fit("ghosh_lin", rows, "I(x * z)").params)


def test_position_is_sound_only_while_the_rows_are_as_given():
    shuffled = DATA.sample(frac=1, random_state=0)
    extra = SimpleNamespace(z=DATA["z"])
    result = mixcens.fine_gray(DATA, "I(x * extra.z)", **OUTCOME)
    assert_allclose(result.params, fit("fine_gray", DATA, "I(x * z)").params)
    extra.z = shuffled["z"]
    with pytest.warns(MixcensWarning, match="order of the subjects"):
        mixcens.fine_gray(shuffled, "I(x * extra.z)", **OUTCOME)


def test_a_single_precision_variable_equals_its_column():
    data = DATA.assign(dose=np.float32([0.1, 0.2, 0.3])[DATA["id"] % 3])
    doses = sorted(data["dose"].unique())
    middle = doses[1]  # noqa: F841
    for formula in ("I(dose >= middle)", "dose.isin(doses[1:])"):
        result = mixcens.fine_gray(data, formula, **OUTCOME)
        assert_allclose(result.params, fit("fine_gray", data, "I(id % 3 > 0)").params)
