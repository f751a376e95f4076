"""Work for a Dask cluster: the points of a sweep, and the slices of one contraction.

For sweeps, start with `sweeping.py`. It has `points.py` list the points, which `digests.py` tells apart; asks
`ledger.py`, the results file, which of them are missing; and hands those to `dispatch.py`. On a worker,
`job.py` runs one.

For slices, `schedulers.py` is what the compiler is given, and `batches.py` hands them out and adds them up.

Both reach their workers through `connection.py`, for which `local.py` starts some on this machine.
"""
