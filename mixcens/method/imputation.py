"""Draw a hidden administrative time from the Kaplan-Meier curve K(t) = P(C_A > t).

At a tied time, events and deaths come first, then administrative censoring, and then loss. So a
subject whose follow-up ends at T in an event or a death has C_A >= T, and one who is lost at T
has C_A > T. That decides both who is at risk in K, and where each draw may start.
"""

from dataclasses import dataclass

import numpy as np

from mixcens.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class AdminCurve:
    """The step function K, which starts at 1 and falls to K[j] at the time u[j]."""

    u: Floats
    K: Floats

    def at(self, t: Floats) -> Floats:
        """K(t) = P(C_A > t)."""
        return np.append(1.0, self.K)[self.u.searchsorted(t, "right")]

    def before(self, t: Floats) -> Floats:
        """K(t-) = P(C_A >= t)."""
        return np.append(1.0, self.K)[self.u.searchsorted(t, "left")]

    def falls_to(self, level: Floats, otherwise: float) -> Floats:
        """The first time at which K is at or below each level, or `otherwise` if there is none."""
        return np.append(self.u, otherwise)[(-self.K).searchsorted(-level)]


def at_or_after(times: Floats, u: Floats) -> Ints:
    """How many of the times are >= each u."""
    return len(times) - np.sort(times).searchsorted(u, "left")


def after(times: Floats, u: Floats) -> Ints:
    """How many of the times are > each u."""
    return len(times) - np.sort(times).searchsorted(u, "right")


def admin_curve(C_A: Floats, T: Floats, lost: Bools) -> AdminCurve:
    """K(t) = the product over u <= t of 1 - dN(u) / Y(u). A hidden C_A is NaN.

    Y(u) counts those who could be seen to have C_A = u. An event or a death at u would hide it,
    and a loss at u would not.
    """
    hidden = np.isnan(C_A)
    known = C_A[~hidden]
    u, dN = np.unique(known, return_counts=True)
    Y = at_or_after(known, u) + at_or_after(T[hidden & lost], u) + after(T[hidden & ~lost], u)
    return AdminCurve(u, np.cumprod(1 - dN / Y, dtype=float))


def draw_admin_times(C_A: Floats, T: Floats, lost: Bools, V: Floats) -> Floats:
    """Fill in C_A, by inverting P(C_A > t | what was seen) = K(t) / K(T-), or K(t) / K(T) if lost.

    V is uniform on (0, 1). What K has left at its end goes to the largest time in the data.
    """
    K = admin_curve(C_A, T, lost)
    reached = np.where(lost, K.at(T), K.before(T))
    drawn = K.falls_to(V * reached, otherwise=np.fmax(C_A, T).max())
    return np.where(np.isnan(C_A), drawn, C_A)
