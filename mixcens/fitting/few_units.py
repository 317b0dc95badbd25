"""Say when a standard error rests on too few independent units to be believed."""

import numpy as np
import pandas as pd

from mixcens.arrays import Floats, Ints
from mixcens.errors import DataError, warn
from mixcens.fitting.fitted import FittedCohort
from mixcens.messages import first_few
from mixcens.method.extensions.jackknife import joint_df, joint_effective_clusters, satterthwaite

FEW_CLUSTERS = 20
FEW_DF = 10  # docs/calibration.md has the simulation behind this
REMEDY = "Pass inference='jackknife'"


def units_in(fitted: FittedCohort, level: Ints) -> Ints:
    """The number of units that have a subject at each level."""
    if fitted.cohort.cluster is None:
        return np.bincount(level)
    return np.bincount(pd.unique(level * fitted.units + fitted.unit) // fitted.units)


def question_clusters(fitted: FittedCohort, groups: bool = False) -> None:
    """Warn of few clusters: in all, in one of the `groups` of curves, or at a level of a factor."""
    cohort, name = fitted.cohort, fitted.cohort.options.cluster
    if name is None or fitted.inference == "jackknife":
        return
    count, where = fitted.units, ""
    if groups and len(cohort.strata) > 1:
        counts = units_in(fitted, cohort.follow_up.stratum)
        count, where = int(counts.min()), f" in {stratum_name(fitted, int(counts.argmin()))}"
    if count < FEW_CLUSTERS:
        warn(
            f"Column {name!r} has only {count} cluster{'s' * (count > 1)}{where}. With fewer than "
            f"{FEW_CLUSTERS}, the sandwich's standard errors are too small, and can be 0. "
            f"{REMEDY}, which needs two or more clusters in each group that is compared."
        )
    elif alone := [term for term in cohort.design.own_columns() if has_lone_level(fitted, term)]:
        warn(
            f"A level of {first_few(alone)} lies within one cluster of {name!r}. Its effect cannot "
            "be told from that cluster's, and its standard error is too small. Merge levels, or "
            "move the term to strata."
        )


def has_lone_level(fitted: FittedCohort, term: str) -> bool:
    """Whether the term is a factor, and one cluster holds all the subjects at one of its levels."""
    columns = fitted.cohort.design.own_columns()[term]
    code = np.zeros(len(fitted.unit))
    for rank, j in enumerate(columns):
        code += np.sqrt(2 + rank) * fitted.cohort.X[:, j]  # one value for each level
    if len(pd.unique(code[:1000])) > len(columns) + 1:
        return False
    level, values = pd.factorize(code)
    return len(values) == len(columns) + 1 and units_in(fitted, level).min() == 1


def question_strata(fitted: FittedCohort, strata: Ints) -> None:
    """The curve of a stratum that is one unit has no standard error worth the name."""
    if len(fitted.cohort.strata) == 1 or (fitted.cohort.cluster is None and not fitted.refits):
        return
    stratum = fitted.cohort.follow_up.stratum
    for s in strata[units_in(fitted, stratum)[strata] == 1][:1]:
        unit = fitted.name_of(fitted.unit[np.argmax(stratum == s)])
        problem = f"{stratum_name(fitted, s)} has no subjects but those of {unit}"
        if fitted.refits:
            raise DataError(
                f"The jackknife cannot compute a curve without each unit: {problem}. Merge groups, "
                "or leave that one out."
            )
        warn(f"A curve's standard errors are too small, and can be 0: {problem}. Merge groups.")


def stratum_name(fitted: FittedCohort, stratum: int) -> str:
    """A baseline stratum, or a group of curves, as the user knows it."""
    labels = fitted.cohort.strata.iloc[[stratum]]
    return "the group " + ", ".join(
        f"{name} = {first_few(labels[name])}" for name in labels.columns
    )


def degrees_of_freedom(fitted: FittedCohort, J: Floats, phi: Floats) -> float:
    """Those of the covariance of some estimates: Satterthwaite's, and with clusters at most G*.

    Args:
        J: (units, estimates) What each unit adds to them.
        phi: (subjects, estimates) Each subject's influence on them.
    """
    if fitted.cohort.cluster is None:
        return joint_df(J)
    return min(joint_df(J), joint_effective_clusters(phi, fitted.cohort.cluster))


def sandwich_df(fitted: FittedCohort) -> Floats:
    """For each coefficient, the jackknife's formula for degrees of freedom, on the influence."""
    squares = fitted.changes() ** 2
    return satterthwaite(squares.sum(axis=0), np.sum(squares**2, axis=0), fitted.units)
