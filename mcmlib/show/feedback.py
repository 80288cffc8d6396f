"""What a student is told about an answer to an exercise, and the comparisons that checks share."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import wraps
from numbers import Real
from typing import Any

from mcmlib.show.lesson import typeset

_BLANK = "*No answer yet.* Put yours in place of the dots, and run this cell again."


@dataclass(frozen=True, repr=False)
class Feedback:
    """The result of a check. `correct` is None if no answer was given; `text` is Markdown."""

    correct: bool | None
    text: str

    def _repr_markdown_(self) -> str:
        return typeset(self.text)

    def __repr__(self) -> str:
        return self.text.replace("*", "")


class WrongAnswerError(Exception):
    """Raised inside a check. Its message helps the student on, and does not give the answer."""


def exercise(judge: Callable[..., str]) -> Callable[..., Feedback]:
    """Turn a function that returns a remark, or raises `WrongAnswerError`, into a check.

    Positional arguments are the student's answers, and keywords are objects of the lesson.
    Neither a blank nor a wrong answer raises, so that a notebook always runs to its end.
    """

    @wraps(judge)
    def check(*answers: Any, **from_lesson: Any) -> Feedback:
        if any(_is_blank(answer) for answer in answers):
            return Feedback(None, _BLANK)
        try:
            return Feedback(True, f"**Correct.** {judge(*answers, **from_lesson)}")
        except WrongAnswerError as advice:
            return Feedback(False, f"**Not yet.** {advice}")

    return check


def require(holds: object, advice: str) -> None:
    """Reject the answer with this advice, unless `holds` is true."""
    if not holds:
        raise WrongAnswerError(advice)


def require_close(
    name: str,
    given: Any,
    right: float,
    advice: str,
    factor: float = 1.02,
    slips: Mapping[float, str] | None = None,
) -> None:
    """Reject `given`, the student's variable `name`, unless it is within `factor` of `right`.

    The default factor allows for rounding. `slips` gives the values that common mistakes lead to,
    each with its own advice.
    """
    is_number = isinstance(given, Real) and math.isfinite(given)
    require(is_number, f"`{name}` must be one finite number, not `{_describe(given)}`.")

    def is_near(value: float) -> bool:
        low, high = sorted([value / factor, value * factor])
        return low <= given <= high

    if is_near(right):
        return
    for value, mistake in (slips or {}).items():
        require(not is_near(value), f"`{name}`: {mistake}")
    if 0 < right < 1:
        require(not is_near(100 * right), f"Give `{name}` as a fraction: 5 % is 0.05.")
    side = "large" if given > right else "small"
    raise WrongAnswerError(f"`{name}` is too {side}. {advice}")


def require_each_close(
    name: str, given: Any, right: Mapping[Any, float], advice: str, factor: float = 1.02
) -> None:
    """`require_close` for each entry of a dictionary."""
    keys = " and ".join(f"`{key!r}`" for key in right)
    complete = hasattr(given, "keys") and all(key in given for key in right)
    require(complete, f"`{name}` must be a dictionary with the keys {keys}.")
    for key, value in right.items():
        require_close(f"{name}[{key!r}]", given[key], value, advice, factor)


def _is_blank(answer: Any) -> bool:
    """Whether the answer still holds the dots that its cell came with."""
    if isinstance(answer, Mapping):
        return any(value is ... for value in answer.values())
    return answer is ...


def _describe(given: Any) -> str:
    return str(given) if isinstance(given, Real) else type(given).__name__
