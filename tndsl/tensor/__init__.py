"""Spaces, block-sparse tensors, and what can be done to them one block at a time.

Start with `space.py`, then `signature.py`, which lays out the blocks in one flat buffer, and `tensor.py`.

- Below `Tensor`, working on a signature and a buffer: `blocks`, `labellings`, `dense` and `printing` convert
  to what users see; `fillings`, `padding`, `regrouping` and `powers` do the work of its methods.
- Above it: `factorizations`, `spectral` and `functions` hold the public functions, with the help of
  `factors` and `partial_svd`.
- On single matrices: `matrices`, `exp_log` and `lapack` work on a block, `leading` finds only its
  largest singular values, and `truncation` decides which stay. `parallel` shares blocks among threads, and
  `shared_qr` the QR of one.

Anything that bends, crosses or reorders legs is a diagram, and belongs to the compiler.
"""
