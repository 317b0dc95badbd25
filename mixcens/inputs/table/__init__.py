"""In: a table in any storage. Out: its columns, as plain numbers or labels.

Read `columns` first: every column is fetched there, and brought to one form by `conversion`.
`numbers` and `labels` then read it as one or the other, and `rows` says which rows count.
"""
