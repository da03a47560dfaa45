"""Settings that make the tests quicker. This is a plugin, so that it loads before NumPy does."""

import gc
import os

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")  # the workers fill the cores already
for variable in ("MALLOC_TRIM_THRESHOLD_", "MALLOC_MMAP_THRESHOLD_"):
    os.environ.setdefault(variable, str(2**25))  # so that the workers reuse the memory of their arrays


def pytest_collection_finish():
    """Spare the garbage collector the libraries and the thousands of test items."""
    gc.freeze()
