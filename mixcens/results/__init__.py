"""The objects that users hold, and all that follows from a fit's influence function.

In: a `FittedCohort`. Out: a `Fit`, and its curves, tests and comparisons. Read `fit` first.

    fit, pooling        a fitted model, and several of them pooled over imputations
    coefficients, wald  the intervals and tests that both of those offer
    curves              curves for whole groups
    comparison          whether the censoring adjustment matters
    proportionality     whether an effect changes over time
    weighted_rows       the weights as rows, for another program
    estimates/          how every curve, its variance and its intervals are computed
    output/             printed text, tables and plots
"""
