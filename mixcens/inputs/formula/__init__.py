"""In: a formula and a table. Out: the design matrix, and how to build it for new data.

Read `design` first. `parsing` turns the text into terms, `coding` fixes how each column is read,
and `factors` evaluates each part of a term, with the help of `expressions`.

What was written is what is fitted. Five rules say so, and each is checked in one place:

1. Nothing written vanishes: `operators.what_vanishes`.
2. Logic is on flags: `operators.logic_beside_comparison`, and `Expression.operate`.
3. Each level has its column: `design.Alias`.
4. A value reaches a subject through a row, `Factor.follows_rows`, and a name means what it would
   to Python, `caller.Namespace`.
5. Storage never matters: `table.conversion`, and `arithmetic`.
"""
