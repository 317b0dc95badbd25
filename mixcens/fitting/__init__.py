"""From a cohort to an estimate: the formulas of `method`, run on the stand-ins of `fast`.

In: a `Cohort`. Out: a `FittedCohort`. Read `fitted` first, and then `solver`.

    solver               G, the weights, beta and phi, from bare arrays: a `PointEstimate`
    fitted               adds the cohort's labels and its independent units, and so the variance
    refits               the jackknife's fits, each without one unit
    influence_over_time  each subject's influence on the baseline or the score, at many times
    identifiability      refusals, where the equation has no single root
    few_units            warnings, where a standard error rests on too little
    coarse_times         a note, where the rule for ties moves the result
"""
