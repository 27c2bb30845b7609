"""The kernels, and the back end that runs them on CUDA devices. Internal to quantab."""
