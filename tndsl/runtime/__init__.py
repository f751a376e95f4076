"""Programs and the kernels that run them. This layer knows offsets and strides, and no charges."""
