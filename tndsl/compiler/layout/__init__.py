"""The trees of each intermediate."""
