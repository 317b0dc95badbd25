"""Checks for the functions that you write, and for your answers to the exercises."""

from .answers import check_answer
from .functions import check, my_functions, reveal, try_out

__all__ = ["check", "check_answer", "my_functions", "reveal", "try_out"]
