"""The `memspice` command, which is also `python -m memspice`."""

import signal
import sys

from . import _native


def main() -> int:
    # The program deals with Ctrl-C itself, as it does outside Python.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.main(["memspice", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
