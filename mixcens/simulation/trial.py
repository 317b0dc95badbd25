"""A synthetic trial, built to the paper's description of N0147."""

import numpy as np
import pandas as pd

from mixcens.simulation.designs import FineGrayDesign, Seed
from mixcens.simulation.mechanisms import Exponential, Uniform

LOG_RATIO = 0.078  # the paper's estimate
# These levels make the expected counts the paper's: 538 recurrences, 61 deaths and 42 lost.
RECURRENCE = 0.3444
DEATH = 0.1575
LOSS = 0.00751


def synthetic_trial(seed: Seed, *, n: int = 2496) -> pd.DataFrame:
    """Draw a synthetic trial of two arms, with recurrence as the event and death competing.

    Patients are recruited steadily, and followed for 0.5 to 5 years. As in the real trial, the
    administrative time is not recorded after a recurrence or a death.

    Args:
        seed: The same seed gives the same trial.
        n: The number of patients, each of whom is randomised by a fair coin.

    Returns:
        ``arm`` (1 for the experimental arm), ``time`` in years, ``status`` (``recurrence``,
        ``death``, ``lost`` or ``administrative``), ``admin_time``, and ``true_admin_time``, which
        no real trial would have. ``attrs["true_coefficient"]`` is the log ratio for ``arm``.

    Example:
        >>> from mixcens.simulation import synthetic_trial
        >>> trial = synthetic_trial(seed=1)
        >>> sorted(trial.loc[trial["admin_time"].isna(), "status"].unique())
        ['death', 'recurrence']
    """
    design = FineGrayDesign(
        n=n,
        beta=(0.0, LOG_RATIO),
        rho1=RECURRENCE,
        rho2=DEATH,
        scale1=2.0,
        scale2=10.0,
        admin=Uniform(0.5, 5.0),
        loss=Exponential(LOSS),
    )
    drawn = design.simulate(seed)
    status = drawn["status"]
    admin_time = drawn["admin_time"]
    endings = [status == 1, status == 2, drawn["time"] < admin_time]
    trial = pd.DataFrame(
        {
            "arm": drawn["x2"],
            "time": drawn["time"],
            "status": np.select(endings, ["recurrence", "death", "lost"], "administrative"),
            "admin_time": admin_time.where(status == 0),
            "true_admin_time": admin_time,
        }
    )
    trial.attrs = {"time_unit": "years", "true_coefficient": LOG_RATIO}
    return trial
