"""The `mcm` command. Each subcommand imports what it needs, so that help answers at once."""

import argparse
import io
import json
import os
import re
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mcmlib import __version__
from mcmlib.errors import InputError, McmError, RiskNotMetError, number, whole_number
from mcmlib.survey.read.limits import MISSION_ITEMS

if TYPE_CHECKING:
    from mcmlib.model.scenario import Scenario
    from mcmlib.survey.planner.search import Plan
    from mcmlib.survey.verdict.check import Verdict

DONE, FAILED, BAD_INPUT, RISK_NOT_MET, INTERRUPTED = 0, 1, 2, 3, 130


class _Once(argparse.Action):
    """A second --keep-out must not silently replace the first."""

    def __call__(self, parser: Any, options: Any, value: Any, flag: str | None = None) -> None:
        if getattr(options, self.dest) is not None:
            parser.error(f"{flag} is given twice. Put all its polygons in one file.")
        setattr(options, self.dest, value)


_SCENARIO_OPTIONS: dict[str, dict] = {
    "risk": {"help": "the share of mines that may be missed: 5%% (default) or 0.05"},
    "start": {"metavar": "A,B", "help": "lon,lat for a geographic area, else x,y"},
    "stay_inside": {
        "action": argparse.BooleanOptionalAction,
        "help": "never leave the area's outline",
    },
    "keep_out": {"metavar": "FILE", "action": _Once, "help": "polygons that no vehicle may enter"},
    "clearance": {"metavar": "M", "type": float, "help": "metres from what is forbidden (0)"},
    "vehicles": {"metavar": "N", "type": int, "help": "this many like vehicles from one start"},
    "separation": {"metavar": "M", "type": float, "help": "metres between vehicles (50)"},
    "zones": {
        "metavar": "FILE",
        "action": _Once,
        "help": "polygons with a mine density or sand ripples",
    },
    "distance": {
        "choices": ("euclidean", "manhattan"),
        "type": str.lower,
        "help": "the physical range (default), or the one that the paper prints",
    },
    "crs": {"metavar": "CRS|local", "help": "for files that state none: EPSG:32631, or local"},
    "config": {"metavar": "FILE.toml", "help": "vehicles, sonars and rules; options override it"},
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a console may have no ² or °
            stream.reconfigure(errors="replace")
    options = _parser().parse_args(_join_start(sys.argv[1:] if arguments is None else arguments))
    # A polite kill tidies up as Ctrl-C does.
    earlier_handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        status = options.run(options)
        sys.stdout.flush()
        return status
    except McmError as error:
        print(f"mcm: {error}", file=sys.stderr)
        statuses = {InputError: BAD_INPUT, RiskNotMetError: RISK_NOT_MET}
        return next((s for kind, s in statuses.items() if isinstance(error, kind)), FAILED)
    except MemoryError:
        print(
            "mcm: Out of memory. Check the units in the config file, or cut the area up.",
            file=sys.stderr,
        )
        return FAILED
    except BrokenPipeError:  # as under `| head`; Python would flush again, and complain, on exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except KeyboardInterrupt:
        print("mcm: Interrupted.", file=sys.stderr)
        return INTERRUPTED
    finally:
        signal.signal(signal.SIGTERM, earlier_handler)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mcm",
        description="Minimum-time mine countermeasure surveys with a certified risk. A research "
        "tool: the risk holds under the sonar model, which you must calibrate.",
        epilog="Exit status: 0 done, 2 bad input, 3 risk not met.",
    )
    parser.add_argument("--version", action="version", version=f"mcm {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    plan = commands.add_parser("plan", help="plan a survey of an area and write its missions")
    plan.set_defaults(run=_plan)
    _add_scenario(plan)
    plan.add_argument("--out", metavar="DIR", type=Path, required=True, help="where to write")
    plan.add_argument(
        "--time-budget", metavar="S", type=float, help="take the best plan found in these seconds"
    )
    plan.add_argument(
        "--max-items",
        metavar="N",
        type=int,
        default=MISSION_ITEMS,
        help="split a mission that has more items than this (%(default)s)",
    )

    check = commands.add_parser("check", help="score a planned or logged track")
    check.set_defaults(run=_check)
    _add_scenario(check)
    check.add_argument("tracks", metavar="TRACK", nargs="+", help="missions or logs, scored as one")
    check.add_argument("--json", action="store_true", help="print the result as JSON")
    check.add_argument("--map", metavar="FILE.png", type=Path, help="draw what the track missed")

    paper = commands.add_parser("paper", help="regenerate the paper's figures and tables")
    paper.set_defaults(run=_paper)
    paper.add_argument("directory", metavar="DIR", type=Path, help="for notebooks and results")
    paper.add_argument("--runs", metavar="N", type=int, default=1000, help="per point set (1000)")
    paper.add_argument("--jobs", metavar="N", type=int, help="processes (default: one a core)")
    paper.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster to run on")
    return parser


def _add_scenario(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "area",
        metavar="AREA",
        help="GeoJSON, KML, KMZ, Shapefile, GeoPackage, WKT, CSV, .plan, .poly",
    )
    group = command.add_argument_group("the scenario")
    for name, settings in _SCENARIO_OPTIONS.items():
        group.add_argument(f"--{name.replace('_', '-')}", **settings)
    command.add_argument(
        "--seed", metavar="N", type=int, default=0, help="of the random points (0)"
    )


def _join_start(arguments: Sequence[str]) -> list[str]:
    """With "--start -4.1,50.3" as one word: argparse would take the value for an option."""
    joined: list[str] = []
    for word in arguments:
        if joined[-1:] in (["--start"], ["--risk"]) and re.match(r"-[\d.]", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _scenario(options: argparse.Namespace) -> "Scenario":
    from mcmlib.survey.read.scenario import read_scenario

    whole_number("--seed", options.seed, 0)
    return read_scenario(options.area, **{name: vars(options)[name] for name in _SCENARIO_OPTIONS})


def _plan(options: argparse.Namespace) -> int:
    from mcmlib.survey.read.notes import printable
    from mcmlib.survey.read.scenario import describe
    from mcmlib.survey.write.folder import check_writable
    from mcmlib.survey.write.missions import check_max_items

    check_max_items(options.max_items)
    if options.time_budget is not None:
        number("--time-budget", options.time_budget, above=0)
    scenario = _scenario(options)
    check_writable(options.out)
    print(describe(scenario), flush=True)

    from mcmlib.survey.planner.search import plan
    from mcmlib.survey.write.summary import write_survey

    best = plan(scenario, seed=options.seed, time_budget=options.time_budget)
    print("Choosing waypoints and drawing the map", file=sys.stderr)
    title = printable(Path(options.area).name)
    summary = write_survey(best, options.out, title=title, max_items=options.max_items)
    mission = summary["mission"]
    print(_scores(best, scenario))
    if best.lawnmower_time is None:
        print("Lawnmower: none meets this risk")
    else:
        saving = 1 - best.path_time / best.lawnmower_time
        print(f"Lawnmower: {_duration(best.lawnmower_time)}; this plan saves {saving:.1%}")
    print(
        f"Mission: {' + '.join(map(str, mission['waypoints']))} waypoints, "
        f"{_duration(mission['path_time_s'])}, risk bound {_percent(mission['risk_bound'])}"
    )
    print(f"Wrote to {printable(str(options.out))}: {', '.join(summary['files'])}, summary.json")
    return DONE


def _check(options: argparse.Namespace) -> int:
    from mcmlib.survey.read.notes import printable
    from mcmlib.survey.read.scenario import describe
    from mcmlib.survey.read.tracks import read_flown
    from mcmlib.survey.write.folder import check_writable, write_file

    if options.map is not None:
        if options.map.suffix.lower() != ".png":
            raise InputError("The map is a PNG picture. Give --map a name that ends in .png.")
        check_writable(options.map.parent)
    scenario, routes = read_flown(options.tracks, _scenario(options), options.crs)
    print(describe(scenario), file=sys.stderr if options.json else sys.stdout, flush=True)

    from mcmlib.survey.verdict.check import check

    verdict = check(scenario, routes, seed=options.seed)
    if options.json:
        result = {
            "format": 1,
            "risk": verdict.risk,
            "risk_bound": verdict.risk_bound,
            "confidence": verdict.confidence,
            "requested_risk": scenario.risk,
            "meets_risk": bool(verdict.meets_risk),
            "path_time_s": verdict.path_time,
            "closest_approach_m": verdict.closest_approach,
            "violations": verdict.violations,
            "area_m2": scenario.area.size,
            "seed": options.seed,
        }
        print(json.dumps(result, indent=2))
    else:
        print(_scores(verdict, scenario))
        for violation in verdict.violations:
            print(f"Violation: {violation}")
        hint = " To see what it missed, add --map missed.png." * (options.map is None)
        outcome = "meets the risk" if verdict.meets_risk else "does not meet the risk"
        if verdict.meets_risk and verdict.violations:
            outcome += ", but is not safe to fly: see the violations above"
        print(f"The track {outcome}.{hint}")
    if options.map is not None:
        from mcmlib.survey.write.summary import map_png

        write_file(options.map, map_png(scenario, routes, printable(Path(options.area).name)))
    return DONE if verdict.meets_risk else RISK_NOT_MET


def _paper(options: argparse.Namespace) -> int:
    from mcmlib.pipeline import paper_command

    paper_command(options.directory, options.runs, options.jobs, options.scheduler)
    return DONE


def _scores(result: "Plan | Verdict", scenario: "Scenario") -> str:
    lines = [
        f"Path time: {_duration(result.path_time)}",
        f"Risk: {_percent(result.risk)}, bound {_percent(result.risk_bound)} at "
        f"{result.confidence:.1%} confidence (requested: {_percent(scenario.risk)})",
    ]
    if result.closest_approach is not None:
        lines.append(f"Closest approach between vehicles: {result.closest_approach:.0f} m")
    return "\n".join(lines)


def _percent(share: float) -> str:
    return f"{100 * share:.4g}%"


def _duration(seconds: float) -> str:
    hours, minutes = divmod(round(seconds / 60), 60)
    rounded = f" ({hours} h {minutes:02} min)" if hours else f" ({minutes} min)" if minutes else ""
    return f"{seconds:,.0f} s{rounded}"
