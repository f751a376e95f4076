"""Choose the order in which the tensors of a diagram are contracted, two at a time.

Start with `planning.py`, which takes the graph of each term and returns the intermediates that compute it.

    strategies.py      the searches: exhaustive for small graphs, greedy for a start on large ones
    refining.py        the trials on a large graph, and how long they may take. They work on a skeleton.py:
      annealing.py       improves an order, by a move that keeps every part a disc
      separators.py      proposes orders in the plane
      bosonic.py         asks cotengra for orders
    requested.py       the order that a caller asks for with `optimizer`
    candidates.py      a trial order with its predicted time, cheap enough to make thousands of
    cost.py            that prediction, from the sizes of the blocks
    joining.py         what it means to contract two parts of a graph, whose geometry is in discs.py
    absorbing.py       crossings, twists and other vertices without data, as moves on a neighbour's legs
    intermediates.py   the result: a record of how each intermediate tensor is computed
    sharing.py         one contraction tree for all the environments of a diagram

Throughout, every leg points away from its tensor and legs are listed clockwise. An *end* is a number for one
leg of one vertex of the graph, and a wire joins an end to its *partner*.
"""
