"""Each fast ordering equals its one line of NumPy, on both sides of the size where it starts."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mixcens.fast.ordering import SMALL, places, time_order

TIMES = {
    "continuous": lambda rng, n: rng.exponential(size=n),
    "tied, with both zeros": lambda rng, n: rng.choice([-0.0, 0.0, 1.0, 2.5], n),
    "apart in the last bits only": lambda rng, n: 1 + rng.integers(50, size=n) * 2.0**-52,
    "of every magnitude": lambda rng, n: 10.0 ** rng.uniform(-320, 300, n),
    "already in order": lambda rng, n: np.sort(rng.random(n)),
}


@pytest.fixture(params=[1, SMALL - 1, SMALL, 2 * SMALL + 1])
def n(request):
    return request.param


@pytest.fixture(params=TIMES)
def time(request, n):
    time = TIMES[request.param](np.random.default_rng(0), n)
    time.flags.writeable = False
    return time


def test_time_order_is_the_stable_sort(time):
    order, ordered = time_order(time)
    assert_array_equal(order, time.argsort(kind="stable"))
    assert_array_equal(ordered, np.sort(time))
    assert_array_equal(places(order), order.argsort())
