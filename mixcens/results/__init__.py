"""The fit and what follows from its influence function: curves, tests and plots."""
