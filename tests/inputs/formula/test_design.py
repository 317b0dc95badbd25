"""What a design learns from the rows of its table. Data are synthetic."""

import pytest

import mixcens
from tests.cohorts import cohort


def standard(x):
    return (x - x.mean()) / x.std()


def learnt_differently(term, column):
    data = cohort("fine_gray", 200)
    other = data.assign(**{column: data[column].mask(data["id"] % 4 == 0, data[column] / 2 + 0.5)})
    one, two = (
        mixcens.fine_gray(table, f"arm + {term}", time="time", status="status")
        for table in (data, other)
    )
    return one._fitted.cohort.design.learnt_differently(two._fitted.cohort.design)


@pytest.mark.parametrize(
    "term",
    [
        *("bs(z, df=4)", "ns(z, df=2)", "ns(z, knots=[0])", "poly(z, 2)", "center(z)", "scale(z)"),
        *("pd.qcut(z, 3, labels=False)", "pd.qcut(z, 3)", "I(z > z.median())", "I(z / z.std())"),
        *("z.rank()", "standard(z)"),
    ],
)
def test_a_term_that_learns_from_the_rows_differs_only_if_its_column_does(term):
    assert learnt_differently(f"w + {term}", "z") == [term]
    assert learnt_differently(f"w + {term}", "w") == []


@pytest.mark.parametrize(
    "term",
    [
        *("z", "x * z", "np.exp(z)", "I(z > 0.3)", "pd.cut(z, [-9, 0, 9])", "C(z > 0)"),
        *("poly(z, 2, raw=True)", "bs(z, knots=[0], lower_bound=-4, upper_bound=4)"),
        "cr(z, knots=[0], lower_bound=-4, upper_bound=4)",
    ],
)
def test_a_term_that_is_fixed_in_advance_never_differs(term):
    assert learnt_differently(term, "z") == []
