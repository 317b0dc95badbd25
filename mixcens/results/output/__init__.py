"""In: the numbers of a result. Out: printed text, tables and plots.

Read `display` first.
"""
