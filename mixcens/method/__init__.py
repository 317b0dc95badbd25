"""The estimator of Scheike, Mirian, Yokota and Cortese: a function for each formula.

In: a `FollowUp` and covariates X, as plain arrays. Out: beta, the baseline, and each subject's
influence on them. Read it in this order. `estimator.fit` puts the parts together.

    matrix               the two products in which every formula is written
    follow_up            what is observed: T, C_A and dN(t)
    loss                 Kaplan and Meier's G(t), with or without censoring strata
    weights              w(t), and Fine and Gray's w1(t)
    estimating_equation  S0, xbar, U and A
    newton               the root of U
    influence            phi^R, q, phi^C and the sandwich
    kaplan_meier_loss    each subject's influence through Kaplan and Meier's G
    estimator            both models, from follow-up to standard errors
    breslow              the baseline, and the three terms of its influence
    cox_loss             G from a Cox model
    imputation           drawing a C_A that was not recorded

Formulas that are not in the paper are in `extensions`.

Shapes are written with n subjects, p covariates, m event times t and m_C loss times u. Where
the paper has means over subjects, the code has sums: the factors of n cancel.

This subpackage is the text that the notebooks teach from, not a stable interface.
"""
