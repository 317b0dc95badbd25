"""`from_dates`, and the reading of dates.

In: a registry's dates. Out: the table of times and statuses that the models take.
Read `registry` first.

    registry   from each person's dates to the end of their follow-up, and their events
    days       a column of dates, however it is stored, as whole days
    date_text  one date from text, and the format that fits many
"""
