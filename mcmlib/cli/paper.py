"""`mcm paper`."""

from argparse import Namespace

from mcmlib.cli.status import DONE
from mcmlib.pipeline import paper_command


def run(options: Namespace) -> int:
    paper_command(options.directory, options.runs, options.jobs, options.scheduler)
    return DONE
