"""The estimator of Scheike, Mirian, Yokota and Cortese, on NumPy arrays alone.

Read it in this order; `estimator.estimate` puts the parts together.

    follow_up            what is observed of each subject
    running_sums         the two devices that replace every n x m array
    weights              w(t) after a terminal event
    risk_sets            sums of w(t) over subjects, and integrals of it over time
    estimating_equation  S0, xbar, U and the information
    newton               the root of U
    influence            phi^R, q, phi^C and the sandwich
    censoring            the Kaplan-Meier G, and its share of the influence
    breslow              the baseline, and its influence

`stratified_weights` and `cox_censoring` extend the weights to other models for loss.
`ordering` holds no statistics: it only sorts and searches.

Shapes are written with n subjects, p covariates and m points on the timeline of events.
Where the paper has means over subjects, the code has sums: the factors of n cancel.

This subpackage is the text that the notebooks teach from, not a stable interface.
"""
