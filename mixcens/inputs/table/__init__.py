"""In: a table in any storage. Out: its columns, as plain numbers or labels.

Read `columns` first.
"""
