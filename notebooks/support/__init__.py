"""What the notebooks share. None of the method is here: that is in `mixcens.method`."""

import os

os.environ["MIXCENS_PROGRESS"] = "0"  # a progress bar would differ between runs
