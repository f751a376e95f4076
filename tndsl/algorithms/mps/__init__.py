"""Matrix product states and their solvers."""
