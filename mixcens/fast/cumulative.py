"""The influence on an integral up to t, for many t at once: a sparse array times a small table.

As a function of t, a subject's own part is made of a few pieces that many subjects share. It steps
at an event. Until the subject leaves, it follows a curve that is the same for all, and then it
stays level. And the part through G depends only on the gap between losses in which the subject
left. So the table has a row for each piece, and the sparse array says how much a subject has of it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from mixcens.arrays import Floats, Ints
from mixcens.fast.after_death import curve_in_gaps, loss_timeline
from mixcens.fast.blocks import Influence, slices
from mixcens.fast.matrices import Counts, Weights
from mixcens.fast.risk_sets import FastRiskSets
from mixcens.method.estimating_equation import Equation
from mixcens.method.follow_up import FollowUp
from mixcens.method.influence import LossModel, q
from mixcens.method.kaplan_meier_loss import KaplanMeier

Integrand = Sequence[tuple[Floats, Floats]]  # pairs (f, g), for the sum of f_i g(s)
Entries = tuple[Floats, Ints, Ints]  # amounts, whose they are, and of which rows of the table
LARGE = 500_000  # subjects x times, from which the table pays


def worth_it(follow_up: FollowUp, G: LossModel, times: int, strata: int) -> bool:
    """Whether the table would be small, beside an array with a row for each subject."""
    n = len(follow_up.time)
    cells = strata * (int(G.losses.group.max()) + 1)
    return isinstance(G, KaplanMeier) and n * times >= LARGE and 4 * cells * times <= n


@dataclass(frozen=True, kw_only=True)
class Integral:
    """The integral of the sum of f_i g(s) against w_i(s) dM_i(s), in one period of a fit."""

    follow_up: FollowUp
    G: LossModel
    sets: FastRiskSets
    e: Equation
    integrand: Integrand


class Pieces:
    """Functions of t, and how much of each belongs to each subject.

    The last of the times is infinity. Rows come in sets, with a row for each gap between the times.
    """

    def __init__(self, times: Floats) -> None:
        self.times = np.append(np.where(np.isnan(times), -np.inf, times), np.inf)
        self.sorted = np.sort(self.times)
        self.reached = np.arange(len(self.times))[:, None] <= self.sorted.searchsorted(self.times)
        self.rows: list[Floats] = []
        self.strata: list[int] = []  # of each set of rows
        self.entries: list[Entries] = []

    def add_rows(self, rows: Floats, stratum: int) -> int:
        """Add a set of rows, and return the number of its first."""
        self.rows.append(rows)
        self.strata.append(stratum)
        return (len(self.rows) - 1) * len(self.times)

    def steps(self, stratum: int) -> int:
        """The rows I(x <= t)."""
        return self.add_rows(self.reached.astype(np.float64), stratum)

    def curves(self, curve: Floats, stratum: int) -> int:
        """The rows I(t < x) curve(t)."""
        return self.add_rows(~self.reached * curve, stratum)

    def gap(self, x: Floats) -> Ints:
        """Which row of a set goes with each x."""
        return self.sorted.searchsorted(x)


def as_array(entries: Sequence[Entries], shape: tuple[int, int]) -> sparse.csr_array:
    """The sum of the entries."""
    amount, row, column = zip(*entries, strict=True)
    index = np.int32 if max(shape) < 2**31 else np.int64
    places = np.concatenate(row, dtype=index), np.concatenate(column, dtype=index)
    return sparse.csr_array((np.concatenate(amount), places), shape)


def cumulative_influence(integral: Integral, times: Floats, factor: Floats) -> Influence:
    """For some subjects, (subjects, times): phi^R + phi^C for the integral, stopped at t.

    `factor` is (times, strata), and multiplies each baseline stratum's share.
    """
    G = integral.G
    assert isinstance(G, KaplanMeier)
    e = integral.e
    sets = integral.sets
    n = len(e.r)
    losses = loss_timeline(G)
    strata = np.flatnonzero(factor.any(axis=0)).tolist()
    if not strata:
        return lambda rows: np.zeros((len(rows), len(times)))
    pieces = Pieces(times)
    steps = {s: pieces.steps(s) for s in strata}
    for s in strata:
        add_observed(pieces, integral, stratum=s, steps=steps[s])
    first_dead = len(pieces.entries)
    for s in strata:
        add_dead(pieces, integral, stratum=s, steps=steps[s])

    rows = np.vstack(pieces.rows)
    row_factor = factor.T[np.repeat(pieces.strata, len(pieces.times))]
    own = rows[:, :-1] * row_factor
    of_dead = pieces.entries[first_dead:]
    if losses.points == 0 or not of_dead:
        amounts = as_array(pieces.entries, (n, len(own)))
        return lambda block: amounts[block] @ own

    # q(u) up to t is the whole of q(u), less what those dead by u have still to come after t.
    # A dead subject is not at risk of a loss at D, so their gap among the losses is that of D-.
    gap = exit_among_losses(G)
    by_gap = as_array([(-x, gap[i], row) for x, i, row in of_dead], (losses.gaps, len(own)))
    after_t = (rows[:, -1:] * row_factor - own).T.copy()
    by_stratum = (e.dmu * (sets.t_stratum == s) for s in strata)
    terms = ([(f * e.r, sets.Q(g * dmu)) for f, g in integral.integrand] for dmu in by_stratum)
    whole = np.array([q(each) for each in terms])
    per_q = G.dLambda / G.left

    def through_G(k: int) -> Floats:
        """In each gap, the sum so far of q(u) dLambda(u) / (Y(u) - dN(u))."""
        q_t = np.dot(factor[k, strata], whole) - losses.gaps_before(by_gap @ after_t[k])
        return losses.points_before(q_t * per_q * (losses.time < times[k]))

    table = np.empty((len(own) + losses.gaps, len(times)))
    table[: len(own)] = own
    for some in slices(len(times), 8):  # a column on its own is slow to write
        table[len(own) :, some] = np.array([through_G(k) for k in range(len(times))[some]]).T
    amounts = as_array([*pieces.entries, *loss_entries(G, len(own))], (n, len(table)))
    return lambda block: amounts[block] @ table


def add_observed(pieces: Pieces, integral: Integral, stratum: int, steps: int) -> None:
    """A step of f g at each event, less f r times the integral of g d mu0 up to min(t, T)."""
    follow_up = integral.follow_up
    e = integral.e
    sets = integral.sets
    i = np.flatnonzero(follow_up.stratum == stratum)
    event = np.flatnonzero(sets.t_stratum[sets.dN.point] == stratum)
    subject = sets.dN.subject[event]
    point = sets.dN.point[event]
    at_t = sets.timeline.at(pieces.times, np.full(len(pieces.times), stratum))
    exit = pieces.gap(follow_up.time[i])
    risk = follow_up.weight[i] * e.r[i]
    at_event = np.zeros(len(event))
    at_exit = np.zeros(len(i))
    for f, g in integral.integrand:
        so_far = sets.timeline.points_before(g * e.dmu)
        amount = -f[i] * risk
        pieces.entries.append((amount, i, pieces.curves(so_far[at_t], stratum) + exit))
        at_exit += amount * so_far[sets.w.exit[i]]
        at_event += sets.dN.weight[event] * f[subject] * g[point]
    pieces.entries.append((at_exit, i, steps + exit))
    pieces.entries.append((at_event, subject, steps + pieces.gap(sets.t[point])))


def add_dead(pieces: Pieces, integral: Integral, stratum: int, steps: int) -> None:
    """-f r / G(D-) times the integral of G g d mu0 from min(t, D) to min(t, C_A).

    That integral is its tail beyond the one, less its tail beyond the other.
    """
    G = integral.G
    assert isinstance(G, KaplanMeier)
    follow_up = integral.follow_up
    e = integral.e
    line = integral.sets.timeline
    losses = loss_timeline(G)
    curve = curve_in_gaps(G, losses)
    dead = np.flatnonzero(follow_up.dead & (follow_up.stratum == stratum))
    at_t = line.at(pieces.times, np.full(len(pieces.times), stratum))
    for j in np.unique(G.losses.group[dead]):
        i = dead[G.losses.group[dead] == j]
        D = follow_up.time[i]
        C_A = follow_up.admin_time[i]
        own = np.full(len(i), stratum)
        level = curve[losses.before(line.time, np.full(line.points, j))]
        risk = follow_up.weight[i] * e.r[i] / curve[losses.before(D, np.full(len(i), j))]
        ends = [(-1, pieces.gap(D), line.at(D, own)), (1, pieces.gap(C_A), line.at(C_A, own))]
        for f, g in integral.integrand:
            tail = line.points_after(level * g * e.dmu)
            curves = pieces.curves(tail[at_t], stratum)
            for sign, row, gap in ends:
                amount = sign * f[i] * risk
                pieces.entries += [(amount, i, curves + row), (amount * tail[gap], i, steps + row)]


def exit_among_losses(G: KaplanMeier) -> Ints:
    """The gap between losses in which each subject ceases to be at risk of one."""
    assert isinstance(G.losses.Y, Weights)
    return G.losses.Y.exit


def loss_entries(G: KaplanMeier, first: int) -> list[Entries]:
    """The integral of h dM^C_i, from the rows C = the running sum of h dLambda.

    It is -C where the subject left, and h, which is a jump of C over dLambda, if they were lost.
    """
    Y = G.losses.Y
    dN = G.losses.dN
    row = first + exit_among_losses(G)
    assert isinstance(Y, Weights)
    assert isinstance(dN, Counts)
    v = np.ones(len(row)) if Y.weight is None else Y.weight
    lost = dN.subject
    jump = dN.weight / G.dLambda[dN.point]
    return [(-v, np.arange(len(row)), row), (jump, lost, row[lost]), (-jump, lost, row[lost] - 1)]
