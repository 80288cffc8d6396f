"""Regenerate the paper: put the notebooks in a folder, run them in order, write the report."""

import hashlib
import json
import sys
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from pathlib import Path
from typing import Any

import papermill
import zmq
from ipykernel.kernelspec import get_kernel_dict
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError
from papermill.iorw import load_notebook_node

from mcmlib.errors import InputError, McmError, whole_number
from mcmlib.paths import NOTEBOOKS, Workspace, WriteError, write_whole
from mcmlib.study.workers import MAX_JOBS, check_scheduler

_LEDGER = ".shipped.json"  # the digest of each notebook as it was last put there
_LEDGER_FORMAT = 1


class NotebookError(McmError, RuntimeError):
    """A notebook did not run to its end."""


def paper_command(directory: Path, runs: int, jobs: int | None, scheduler: str | None) -> None:
    """What `mcm paper` and `make paper` do. It ends with a verdict on the shipped record."""
    from mcmlib.show.report import write_report  # brings in Matplotlib
    from mcmlib.study.prefetch import Prefetch
    from mcmlib.study.reproducibility import ReproducibilityCheck

    workspace = Workspace(directory)
    parameters = {
        "RUNS": whole_number("The number of runs", runs, 1),
        "OUT": str(workspace.out),
        "JOBS": None if jobs is None else whole_number("The number of jobs", jobs, 1, MAX_JOBS),
        "SCHEDULER": scheduler,
    }
    if scheduler is not None:
        check_scheduler(scheduler)
    began = time.monotonic()
    notebooks = place_notebooks(workspace.out / "notebooks")
    repetition = ReproducibilityCheck(workspace, runs)
    with closing(Prefetch(workspace, runs, jobs, scheduler)) as readings:
        for number, notebook in enumerate(notebooks, 1):
            _say(f"[{number}/{len(notebooks)}] {notebook.stem}")
            started = time.monotonic()
            if notebook.stem == "B_readings":
                readings.close()
            elif readings.begin():
                _say("  computing the readings of appendix B meanwhile, on the other cores")
            run_notebook(notebook, workspace.build / "notebooks" / notebook.name, parameters)
            _say(f"  done in {time.monotonic() - started:.0f} s")
    report = write_report(workspace)
    _say(f"Finished in {(time.monotonic() - began) / 60:.1f} min. The report is {report}")
    print(repetition.verdict(), flush=True)


def notebooks_in_order() -> list[Path]:
    """The shipped notebooks, in the order of their names: the lessons, then the appendices."""
    patterns = "[0-9][0-9]_*.ipynb", "[A-Z]_*.ipynb"
    notebooks = [path for pattern in patterns for path in sorted(NOTEBOOKS.glob(pattern))]
    if not notebooks:
        raise InputError(f"There are no notebooks in {NOTEBOOKS}. Install mcmlib again.")
    return notebooks


def place_notebooks(folder: Path) -> list[Path]:
    """Copy the shipped notebooks here, over earlier copies but never over a changed one."""
    shipped = notebooks_in_order()
    if folder.resolve() == NOTEBOOKS.resolve():
        return shipped
    placed = _read_ledger(folder / _LEDGER)
    for source in shipped:
        target, content = folder / source.name, source.read_bytes()
        present = _digest_of(target)
        if present in (None, placed.get(source.name), _digest_of(source)):
            write_whole(target, content)
            placed[source.name] = _digest_of(source)
        else:
            _say(f"Keeping your {target}. Delete it to get the shipped one back.")
    ledger = {"format": _LEDGER_FORMAT, "sha256": placed}
    write_whole(folder / _LEDGER, json.dumps(ledger, indent=2).encode())
    return [folder / source.name for source in shipped]


def run_notebook(notebook: Path, executed: Path, parameters: dict[str, Any]) -> None:
    """Run a notebook in its own folder, and save it with its output as `executed`."""
    _require_parameters_cell(notebook)
    try:
        executed.parent.mkdir(parents=True, exist_ok=True)
        _execute(notebook, executed, parameters)
    except papermill.PapermillExecutionError as error:
        raise NotebookError(
            f"{notebook.name} stopped with {error.ename}: {error.evalue}\n"
            f"The cell and its output are in {executed}"
        ) from None
    except DeadKernelError:
        raise NotebookError(
            f"The kernel of {notebook.name} died, perhaps for want of memory. "
            "Run again with fewer jobs; finished runs are kept."
        ) from None
    except OSError as error:
        raise WriteError.at(executed, error) from None


def _execute(notebook: Path, executed: Path, parameters: dict[str, Any]) -> None:
    kernels: list[AsyncKernelManager] = []

    class OwnKernel(AsyncKernelManager):
        """This interpreter, whatever kernels the user has registered."""

        # Unencrypted, every kernel starts with a warning.
        transport_encryption = "auto" if zmq.has("curve") else "disabled"  # type: ignore[assignment]

        @property
        def kernel_spec(self) -> KernelSpec:
            kernels.append(self)
            return KernelSpec(**get_kernel_dict(), env={"MCM_BATCH": "1"})

        async def _async_interrupt_kernel(self) -> None:
            """Sent before every shutdown; a kernel that is not quite idle logs it as an error."""

    # In the main thread nbclient would take Ctrl-C for itself and report a dead kernel.
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(
            papermill.execute_notebook,
            *(str(path).replace("{", "{{").replace("}", "}}") for path in (notebook, executed)),
            parameters=parameters,
            kernel_name="python3",
            language="python",
            kernel_manager_class=OwnKernel,
            cwd=notebook.parent,
            progress_bar=False,
            request_save_on_cell_execute=False,
            stderr_file=sys.stderr,
        )
        try:
            running.result()
        finally:
            while not running.done():
                for kernel in kernels:
                    if process := getattr(kernel.provisioner, "process", None):
                        process.kill()
                wait([running], timeout=0.2)


def _require_parameters_cell(notebook: Path) -> None:
    # Without the tag papermill only warns, and the notebook's defaults would overrule the command.
    mend = "Mend it, or delete it to get the shipped one back."
    try:
        cells = load_notebook_node(str(notebook)).cells
    except Exception as error:  # nbformat raises whatever its parser and validator do
        raise InputError(f"{notebook} is not a notebook ({error!s:.100}). {mend}") from None
    if not any("parameters" in cell.metadata.tags for cell in cells):
        raise InputError(f"{notebook} has no cell tagged 'parameters'. {mend}")


def _read_ledger(path: Path) -> dict[str, str | None]:
    """Without a readable ledger, every notebook that differs counts as the user's."""
    try:
        ledger = json.loads(path.read_bytes())
        return dict(ledger["sha256"]) if ledger["format"] == _LEDGER_FORMAT else {}
    except (OSError, ValueError, LookupError, TypeError):
        return {}


def _digest_of(path: Path) -> str | None:
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest()
    except FileNotFoundError:
        return None
    except OSError as error:
        raise WriteError.at(path, error) from None


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)
