"""In: the numbers of a result, already computed. Out: printed text, HTML, tables and plots.

Read `display` first: every result prints through it. Nothing here estimates anything.

    display     sentences and tables as text and HTML
    fit_text    what a printed fit says
    tables      several groups' curves in one table
    drawing     what a plot shows of a curve: its every step, or only points
    plots       curves, and the score process
    at_risk     the numbers at risk below a plot of curves
    forest      ratios with their intervals
    canvas      what all plots share: axes, limits, and room for text

matplotlib is loaded with the first plot, so that importing the package stays quick. `at_risk` and
`forest` need it at once, and so are imported only where they are called.
"""
