"""Real signals, sent from another process at random moments."""

import json
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

import mcmlib as mcm
from mcmlib.interrupts import interrupted, interruptible

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Needs POSIX signals.")

SENDER = """
import os, random, signal, sys, time
random.seed(0)
for line in sys.stdin:
    time.sleep(0.002 + random.random() * float(line))
    os.kill(os.getppid(), signal.SIGINT)
"""
RECEIVER = """
import collections, json, logging, signal, subprocess, sys
import mcmlib as mcm

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits SIG_IGN
logging.getLogger("mcmlib").setLevel("ERROR")  # with an empty cache it says that it compiles
paper, easy = mcm.paper_scenario(), mcm.paper_scenario(risk=0.3)
tight = mcm.paper_scenario(max_turn_rate_deg_s=0.4)  # which keeps CasADi at work
track = mcm.solve_naive(paper).track
entries = {
    "solve_relaxed": (lambda: mcm.solve_relaxed(paper, seed=1).path_time, 120, 0.03),
    "solve_naive": (lambda: mcm.solve_naive(tight).path_time, 60, 0.03),
    "true_risk": (lambda: mcm.true_risk(paper, track), 40, 0.02),
    "check": (lambda: mcm.check(easy, track).risk, 4, 0.2),
    "plan": (lambda: mcm.plan(easy, effort=0.01, progress=False).path_time, 4, 0.5),
}
sender = subprocess.Popen([sys.executable, "-c", sys.argv[1]], stdin=subprocess.PIPE, text=True)
outcomes = collections.Counter()
for name, (call, signals, seconds) in entries.items():
    before = call()
    for _ in range(signals):
        try:
            print(seconds, file=sender.stdin, flush=True)
            while True:
                call()
        except BaseException as error:
            outcomes[type(error).__name__] += 1
    outcomes["the same afterwards"] += call() == before
    outcomes["handler restored"] += signal.getsignal(signal.SIGINT) is signal.default_int_handler
print(json.dumps(outcomes))
"""


@pytest.mark.slow
def test_ctrl_c_comes_out_as_itself_in_silence_and_spoils_nothing():
    command = [sys.executable, "-c", RECEIVER, SENDER]
    result = subprocess.run(command, capture_output=True, text=True, timeout=900, check=False)
    assert (result.returncode, result.stderr) == (0, "")
    expected = {"KeyboardInterrupt": 228, "the same afterwards": 5, "handler restored": 5}
    assert json.loads(result.stdout) == expected


@pytest.fixture
def usual_handler():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("instead", [RuntimeError("another error"), None])
def test_one_that_is_disguised_or_swallowed_still_comes_out(usual_handler, instead):
    with pytest.raises(KeyboardInterrupt), interruptible():
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            if instead:
                raise instead from None


def test_one_that_falls_in_a_finaliser_comes_out_at_once_and_in_silence(usual_handler, monkeypatch):
    reported, went_on = [], []
    monkeypatch.setattr(
        sys, "unraisablehook", hook := lambda event: reported.append(event.exc_type)
    )

    class Faulty:
        def __del__(self):
            raise ValueError

    class Interrupted:
        def __del__(self):
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt), interruptible():
        Faulty()
        Interrupted()
        went_on.append(True)
    assert (reported, went_on) == ([ValueError], [])
    assert sys.unraisablehook is hook


def test_native_code_can_ask_whether_ctrl_c_has_come(usual_handler):
    answers = []
    with pytest.raises(KeyboardInterrupt), interruptible():
        answers.append(interrupted())
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        answers.append(interrupted())
    assert [*answers, interrupted()] == [False, True, False]


def test_a_programs_own_handler_is_obeyed(usual_handler):
    heard = []
    signal.signal(signal.SIGINT, lambda number, _: heard.append(number))
    with interruptible():
        signal.raise_signal(signal.SIGINT)
    assert heard == [signal.SIGINT]


@pytest.mark.parametrize("name", [n for n in mcm.__all__ if n.islower() and n != "paper_scenario"])
def test_every_public_function_that_takes_time_is_guarded(name):
    wrapper = getattr(mcm, name)
    guards = [cell.cell_contents for cell in wrapper.__closure__ or ()]
    assert interruptible.__wrapped__ in [getattr(guard, "func", None) for guard in guards]
