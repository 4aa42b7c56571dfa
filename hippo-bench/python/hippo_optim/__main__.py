"""The `hippo` command."""

import signal
import sys

from . import _native


def main() -> int:
    # The command handles Ctrl-C itself, and Python's handler would swallow the second one.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.main(["hippo", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
