"""In: a fitted cohort and times. Out: curves, with their standard errors, intervals and bands.

Read `prediction` first.
"""
