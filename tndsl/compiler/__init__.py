"""From a contraction to a program: the order, the layouts, the Γ maps and the memory."""
