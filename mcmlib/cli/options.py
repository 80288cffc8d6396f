"""The command line. The options of `mcm plan` and `mcm check` load only for those commands."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from mcmlib import __version__


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    """The options, with the name of the module that runs them as `module`."""
    parser = argparse.ArgumentParser(
        prog="mcm",
        description="Minimum-time mine countermeasure surveys with a certified risk. A research "
        "tool: the risk holds under the sonar model, which you must calibrate.",
        epilog="Exit status: 0 done, 2 bad input, 3 risk not met, 4 rule broken (check --strict).",
    )
    parser.add_argument("--version", action="version", version=f"mcm {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    plan = commands.add_parser("plan", help="plan a survey of an area and write its missions")
    check = commands.add_parser("check", help="score a planned or logged track")
    _add_paper_options(
        commands.add_parser("paper", help="regenerate the paper's figures and tables")
    )

    if arguments and arguments[0] in ("plan", "check"):
        from mcmsurvey.cli import options

        plan.set_defaults(module="mcmsurvey.cli.plan")
        options.add_plan_options(plan)
        check.set_defaults(module="mcmsurvey.cli.check")
        options.add_check_options(check)
        arguments = options.join_negative_values(arguments)
    return parser.parse_args(arguments)


def _add_paper_options(paper: argparse.ArgumentParser) -> None:
    paper.set_defaults(module="mcmlib.cli.paper")
    paper.add_argument("directory", metavar="DIR", type=Path, help="for notebooks and results")
    paper.add_argument("--runs", metavar="N", type=int, default=1000, help="per point set (1000)")
    paper.add_argument("--jobs", metavar="N", type=int, help="processes (default: one a core)")
    paper.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster to run on")
    paper.add_argument(
        "--solver",
        metavar="NAME",
        default="warm_sqp",
        help="of the studies: warm_sqp (the default), sqp, or ipopt, which takes days",
    )
