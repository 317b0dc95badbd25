"""In: a registry's dates. Out: the table of times and statuses that the models take.

Read `registry` first.
"""
