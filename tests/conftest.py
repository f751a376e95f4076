import gc
import os

import numpy as np
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# The cache fills with small objects, which the collector would otherwise search again and again.
gc.set_threshold(50_000)


def pytest_collection_finish():
    """Two workers compile the kernels for one type of number each, and find the others in the cache."""
    if (dtype := {"gw0": float, "gw1": complex}.get(os.environ.get("PYTEST_XDIST_WORKER"))) is None:
        return
    import tndsl as tn
    from tndsl.runtime.kernels import block_svd, execute

    execute.program_kernel(np.dtype(dtype))
    if dtype is float:  # the compiler's own kernel
        tn.contract("t[i; i]", t=tn.Tensor.identity([tn.Space(tn.symmetry("U1"), {0: 1})]))
        tn.clear_cache()
    block_svd.svd_kernel(np.dtype(dtype))
