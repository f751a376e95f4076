"""einsum for anyons."""
