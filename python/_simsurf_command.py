"""A wheel's `simsurf` command. It stands outside the package, which takes half a second to import."""
import os
import signal
import sys


def main() -> None:
    # Python ignores this signal, and the program would inherit that.
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    os.execv(os.path.join(os.path.dirname(__file__), "simsurf", "bin", "simsurf"), ["simsurf", *sys.argv[1:]])
