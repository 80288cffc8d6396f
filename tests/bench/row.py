"""One line of the benchmark."""

from typing import NamedTuple


class Row(NamedTuple):
    name: str
    value: float
    unit: str
    detail: str = ""
    at_least: float | None = None
    at_most: float | None = None

    def __str__(self) -> str:
        target = verdict = ""
        if self.at_least is not None:
            target, verdict = f"≥ {self.at_least:,g}", _verdict(self.value >= self.at_least)
        if self.at_most is not None:
            target, verdict = f"≤ {self.at_most:,g}", _verdict(self.value <= self.at_most)
        value = f"{self.value:,.{0 if self.value >= 100 else 2}f} {self.unit}"
        return f"{self.name:<52} {value:>10} {target:>9} {verdict:<6} {self.detail}".rstrip()


def _verdict(met: bool) -> str:
    return "met" if met else "MISSED"
