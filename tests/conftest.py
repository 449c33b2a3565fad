"""One thread per process: the matrices are tiny, and the tests already run side by side."""

import os

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
os.environ["MPLBACKEND"] = "Agg"  # read as matplotlib loads; on a desktop, pyplot would otherwise open windows

pytest_plugins = ["command_line"]
