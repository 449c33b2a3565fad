"""One thread per process: the matrices are tiny, and the tests already run side by side."""

import gc
import os

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
os.environ["MPLBACKEND"] = "Agg"  # read as matplotlib loads; on a desktop, pyplot would otherwise open windows

pytest_plugins = ["command_line"]


def pytest_collection_modifyitems(items):
    """The longest tests go first, so that no worker is left alone with one at the end."""
    items.sort(key=lambda item: item.path.name != "test_stored.py")


def pytest_collection_finish():
    """The libraries and the tests stay for good, so the garbage collector need not look through them again."""
    gc.freeze()
