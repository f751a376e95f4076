"""Whole programs: statements, checks and `.tnc` files."""
