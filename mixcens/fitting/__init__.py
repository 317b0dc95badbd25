"""From a cohort to an estimate: the formulas of `method`, run on the stand-ins of `fast`."""
