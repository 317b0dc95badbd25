"""From a table to checked arrays. Whatever can be read in two ways raises a `DataError`."""
