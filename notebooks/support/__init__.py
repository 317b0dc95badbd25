"""What the notebooks share. None of the method is here: that is in `mixcens.method`."""
