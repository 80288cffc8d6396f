"""`mcm paper`."""

from argparse import Namespace

from mcmlib.pipeline import paper_command


def run(options: Namespace) -> int:
    """Regenerate the paper, and return the exit status."""
    paper_command(options.directory, options.runs, options.jobs, options.scheduler, options.solver)
    return 0
