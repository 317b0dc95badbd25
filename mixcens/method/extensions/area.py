"""The area under a curve without a model, from 0 to t.

Under an incidence it is the restricted mean time lost to that cause. Under the mean number of
events it is the area of Claggett and others (2022). Neither needs proportionality, nor a grid.

Its influence is Breslow's, integrated against one more function of time: a jump at s moves the
curve from s until t. For the mean, `phi_B` and `phi_BC` take h(s) = (t - s) I(s <= t). For an
incidence, t - s gives way to the time free of the event between s and t, and `product_limit_slope`
is a factor as it is for the curve.
"""

import numpy as np

from mixcens.arrays import Floats


def area(u: Floats, dF: Floats, t: Floats) -> Floats:
    """At each t, the sum over u <= t of dF(u) (t - u), for a curve that jumps at the sorted u."""
    passed = u.searchsorted(t, "right")
    F = np.append(0, dF.cumsum())
    return t * F[passed] - np.append(0, np.cumsum(u * dF))[passed]


def time_event_free(u: Floats, dF: Floats, t: Floats) -> Floats:
    """At each t, the integral from 0 to t of 1 - F1."""
    return t - area(u, dF, t)
