"""In: a formula and a table. Out: the design matrix, and how to build it for new data.

Read `design` first.
"""
