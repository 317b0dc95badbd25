"""What is observed of each subject. Both models are fitted from this one description."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]


@dataclass(frozen=True)
class FollowUp:
    """Follow-up of n subjects, and a list of their events.

    Follow-up ends in a terminal event (`dead`), in censoring (`censored`) or, in the
    Fine-Gray model alone, in the event itself. That subject is neither dead nor censored, and
    so has no weight afterwards: this is the paper's Y_1(t), and all that tells the models apart.
    """

    time: Floats  # (n,) T, the end of observation
    dead: Bools  # (n,) T is a terminal or competing event
    censored: Bools  # (n,) T is a censoring time, of either kind
    lost: Bools  # (n,) T is the random censoring time C_R
    admin_time: Floats  # (n,) C_A; read for the dead only
    event_subject: Ints  # one entry per event: whose it is,
    event_time: Floats  # and when
    weight: Floats  # (n,) sampling weights
    stratum: Ints  # (n,) 0, 1, ...: each stratum has a baseline of its own

    def pooled(self) -> Self:
        """The same subjects as classical IPCW sees them: all censoring is random."""
        return replace(self, lost=self.censored, admin_time=np.full(len(self.time), np.inf))
