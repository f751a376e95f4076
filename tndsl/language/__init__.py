"""Evaluating programs: names, values, built-in functions, and the embedding in Python."""
