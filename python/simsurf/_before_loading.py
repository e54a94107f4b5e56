"""What must happen before the library is loaded."""
import os

# The library then shares an environment's own OpenBLAS. Two builds of that crash when they mix.
import numpy  # noqa: F401

# Some builds of MPI load UCX, which would take SIGHUP for its log, so that a closed terminal ended nothing.
os.environ.setdefault("UCX_DEBUG_SIGNO", "0")
