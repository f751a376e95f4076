"""Sweeps: one program over a grid of params, on the workers of a Dask cluster.

Start with `sweeping.py`. It has `points.py` list the points, which `digests.py` tells apart; asks
`ledger.py`, the results file, which of them are missing; and hands those to `dispatch.py`. On a worker,
`job.py` runs one.
"""
