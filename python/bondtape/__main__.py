"""The `bondtape` command."""

import os
import signal
import sys
from pathlib import Path

from . import _native


def main() -> int:
    """Run the command as this process's whole work, and give its exit status."""
    _undo_pythons_start()
    name = "bondtape" if __name__ == "__main__" else sys.argv[0]
    library = Path(_native.__file__)
    return _native.command([name, *sys.argv[1:]], sys.executable, ["-m", "bondtape"], library)


def _undo_pythons_start() -> None:
    """Leave signals and standard streams as a Rust program finds them."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    if sys.platform != "win32":
        signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
    # Otherwise the first file to be opened would take a closed stream's number.
    for stream in (sys.stdin, sys.stdout, sys.stderr):
        if stream is None:
            os.open(os.devnull, os.O_RDWR)


if __name__ == "__main__":
    sys.exit(main())
