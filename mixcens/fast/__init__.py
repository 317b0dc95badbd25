"""All that is there for speed: stand-ins for the n x m arrays of `mixcens.method`.

In: follow-up and G. Out: objects that multiply as those arrays do. Read `running_sums` first.

    running_sums  sums over what lies before or after each place, stratum by stratum
    timeline      where a time falls among the event times, or the loss times
    matrices      w, dN and Q, as objects that give `f @ w` and `w @ g` by running sums
    after_death   w(t) of the dead, for each model for loss
    risk_sets     `losses` and `risk_sets`, as in `mixcens.method`
    head_start    a cheap approach to the root, before Newton's method
    cumulative    the influence on a curve at many times, as a sparse array times a table
    few_risks     a cohort's mean prediction, from a few dozen relative risks
    blocks        sums over the subjects, a block at a time, for curves at many times
    ordering      sorting

Nothing here changes a number, beyond rounding. The tests hold each stand-in equal to its array.
"""
