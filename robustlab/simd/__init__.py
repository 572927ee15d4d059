"""What the Numba kernels are built on, and the way back to their literal versions."""
