"""Terms, models and matrix product operators."""
