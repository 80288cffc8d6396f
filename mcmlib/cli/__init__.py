"""The `mcm` command. Only the subcommand that runs is imported, so that help answers at once."""

import io
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module

from mcmlib.cli.options import parse
from mcmlib.errors import McmError
from mcmlib.interrupts import INTERRUPTED


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a console may have no ² or °
            stream.reconfigure(errors="replace")
    options = parse(sys.argv[1:] if arguments is None else arguments)
    # A polite kill tidies up as Ctrl-C does.
    earlier_handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        status = import_module(options.module).run(options)
        sys.stdout.flush()
        return status
    except McmError as error:
        print(f"mcm: {error}", file=sys.stderr)
        return error.exit_status
    except MemoryError:
        print(
            "mcm: Out of memory. Check the units in the config file, or cut the area up.",
            file=sys.stderr,
        )
        return McmError.exit_status
    except BrokenPipeError:  # as under `| head`; Python would flush again, and complain, on exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return McmError.exit_status
    except KeyboardInterrupt:
        print("mcm: Interrupted.", file=sys.stderr)
        return INTERRUPTED
    finally:
        signal.signal(signal.SIGTERM, earlier_handler)
