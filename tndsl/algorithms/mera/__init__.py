"""The multi-scale entanglement renormalization ansatz (MERA), for every scheme and symmetry.

Start with `solve.py`, the two solvers, and `states.py`, what they return.

- The ansatz: `schemes.py` says where the tensors of a layer lie, and `layer.py` ascends and descends.
- The energy: `problem.py`, closed at the top by `infinite.py` or `finite.py`.
- Minimising it: `schedule.py` grows the bond in stages, and `optimisers.py` takes the steps.
- Sharpening the repeating layer: `fixed_point.py`, in the rounds of `settling.py`, for the Hamiltonian that
  `marginal.py` corrects.
- Measurements: `correlations.py`, and `conformal.py` for the fields, which `scaling.py` and `ring.py` find.
"""
