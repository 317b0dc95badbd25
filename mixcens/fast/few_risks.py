"""Sums over a cohort of smooth functions of the relative risk, from a few dozen values of it."""

import numpy as np
from scipy import sparse

from mixcens.arrays import Floats
from mixcens.fast.after_death import mixture


def at_few_risks(r: Floats, amounts: Floats | sparse.csr_array) -> tuple[Floats, Floats]:
    """A few values of r, and the (n, columns) amounts shared out among them.

    The sum of amounts_i f(r_i) is the same on either, for f(r) = exp(-r x) and for f(r) = r.
    """
    nodes = []
    totals = []
    last = None
    for members, node, share in mixture(np.log(r)):
        if members is not last:  # the nodes of one interval have the same members
            last = members
            own = amounts[members]
        nodes.append(node)
        totals.append(share @ own)
    return np.exp(nodes), np.array(totals)
