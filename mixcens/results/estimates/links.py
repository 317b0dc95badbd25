"""From the cumulative function H = mu0(t) exp(X beta) to the curve that is reported."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mixcens.arrays import Floats
from mixcens.fitting.fitted import FittedCohort
from mixcens.method.breslow import incidence


@dataclass(frozen=True)
class Link:
    """A curve as a function of H. Its intervals are built for log H, and carried over."""

    quantity: str
    curve: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]  # in H,
    slope_at: Callable[[Floats], Floats]  # and the same from the curve's own value
    inverse: Callable[[Floats], Floats]

    def slope_in_log(self, H: Floats) -> Floats:
        """d curve / d log H. It is 0 where the curve cannot move: at 0, or an incidence of 1."""
        with np.errstate(invalid="ignore"):
            return np.where(np.isinf(H), 0, self.slope(H) * H)

    def slope_of_log(self, H: Floats) -> Floats:
        """d log H / d curve, or 0 where the curve cannot move."""
        slope_in_log = self.slope_in_log(H)
        return 1 / np.where(slope_in_log > 1e-300, slope_in_log, np.inf)


def hazard(F: Floats) -> Floats:
    """The inverse of `incidence`."""
    with np.errstate(divide="ignore"):
        return -np.log1p(-np.minimum(F, 1))


def as_it_is(quantity: str) -> Link:
    """The link of a curve that is H itself."""
    return Link(
        quantity, curve=np.asarray, slope=np.ones_like, slope_at=np.ones_like, inverse=np.asarray
    )


HAZARD = as_it_is("Cumulative subdistribution hazard")
RATIO = as_it_is("Ratio")
INCIDENCE = Link(
    "Cumulative incidence",
    curve=incidence,
    slope=lambda H: np.exp(-H),
    slope_at=lambda F: 1 - F,
    inverse=hazard,
)


def curve_link(fitted: FittedCohort) -> Link:
    """The link of a prediction."""
    options = fitted.cohort.options
    if not options.recurrent:
        return INCIDENCE
    marked = options.marks is not None
    return as_it_is(f"Mean total of {options.marks}" if marked else "Mean number of events")


def baseline_link(fitted: FittedCohort) -> Link:
    """The link of the baseline, which is H itself."""
    return curve_link(fitted) if fitted.cohort.options.recurrent else HAZARD


def area_link(fitted: FittedCohort) -> Link:
    """The link of the area under a curve, whose interval is built on its own logarithm."""
    if not fitted.cohort.options.recurrent:
        return as_it_is("Restricted mean time lost")
    return as_it_is(curve_link(fitted).quantity.replace("Mean", "Area under the mean", 1))
