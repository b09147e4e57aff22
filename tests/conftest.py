"""Set before NumPy and Numba load: tests run side by side, and spinning threads would fight."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_WAIT_POLICY", "passive")
