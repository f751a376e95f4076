"""The fork server imports this. Loading Dask and the kernels takes seconds, and a fork takes none."""

import tests.cluster.forking
import tests.cluster.hooks  # noqa: F401
import tndsl as tn
import tndsl.cluster.dispatch
import tndsl.cluster.sweeping

tn.run("""symmetry Ising
space V = {sigma: 1}
tensor t : V <- V = identity
print trace(t @ t), trace(t @ twist)""")
