"""What a measure reports, and how that is printed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import median


def quantile(values: Sequence[float], share: float) -> float:
    return sorted(values)[max(math.ceil(share * len(values)) - 1, 0)]


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"


def _with_spread(rounds: list[float], unit: str) -> str:
    low, high = _number(min(rounds)), _number(max(rounds))
    return f"{_number(median(rounds))} {unit}".strip() + ("" if low == high else f" ({low} to {high})")


@dataclass
class Figure:
    """One value for each round. With a peer, the bounds are on the ratio of the medians."""

    name: str
    unit: str
    takt: list[float]
    peer_name: str = ""
    peer: list[float] = field(default_factory=list)
    at_most: float | None = None
    at_least: float | None = None

    @property
    def ratio(self) -> float | None:
        return median(self.takt) / median(self.peer) if self.peer and median(self.peer) else None

    @property
    def holds(self) -> bool | None:
        scale = median(self.peer) if self.peer else 1
        if self.at_most is not None:
            return median(self.takt) <= self.at_most * scale
        return None if self.at_least is None else median(self.takt) >= self.at_least * scale

    def cells(self) -> list[str]:
        target = ""
        for words, bound in (("at most", self.at_most), ("at least", self.at_least)):
            if bound is not None:
                target = f"{words} {_number(bound)} {'' if self.peer else self.unit}".strip()
        return [
            self.name,
            _with_spread(self.takt, self.unit),
            f"{self.peer_name}: {_with_spread(self.peer, self.unit)}" if self.peer else "",
            "" if self.ratio is None else _number(self.ratio),
            target,
            {True: "yes", False: "**no**", None: ""}[self.holds],
        ]


def table(figures: list[Figure]) -> str:
    rows = [["measure", "Takt", "peer", "ratio", "target", "holds"], ["---"] * 6]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows + [figure.cells() for figure in figures])
