"""From a user's table to checked arrays. Whatever can be read in two ways raises a `DataError`.

In: a table, a formula and `Options`. Out: a `Cohort`. Read `cohort` first: it calls the rest.

    options          the arguments that say what the columns mean
    table/           a column of any storage, as numbers or labels
    status           what each row's code means: event, censoring or terminal event
    subjects         from rows to subjects, with tied times made equal
    censoring        who was lost, and who reached C_A
    formula/         the design matrix X
    likely_mistakes  what could be fitted, but was probably not meant
    periods          `time_varying`, as a `Schedule` of coefficients

Two public calls prepare a table, and fit nothing: `from_dates` in dates/, and `impute_admin_time`
in `imputation`.
"""
