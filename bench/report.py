"""Tables of figures side by side, and the check that their answers agree."""

import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from bench.timing import Figure

Figures = dict[str, Figure]


@dataclass(frozen=True)
class Table:
    """Each column after the first is also shown as a ratio to the first."""

    title: str
    columns: dict[str, Figures]
    mean_of: list[str] = field(default_factory=list)
    """The steps whose ratios go into the geometric mean."""
    peers: frozenset[str] = frozenset()
    """The columns in which a failed step is a result, and no fault."""
    shows_ratios: bool = True

    def lines(self) -> Iterator[str]:
        first, *others = self.columns
        steps = dict.fromkeys(step for figures in self.columns.values() for step in figures)
        rows = [["step", first, *(cell for name in others for cell in (name, "ratio"))]]
        for step in steps:
            pairs = [(self._cell(name, step), _ratio_text(self._ratio(name, step))) for name in others]
            rows.append([step, self._cell(first, step), *(cell for pair in pairs for cell in pair)])
        if self.mean_of and others:
            rows.append(["geometric mean", "", *(cell for name in others for cell in ("", self._mean(name)))])

        if not self.shows_ratios:
            rows = [[*row[:2], *row[2::2]] for row in rows]

        widths = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
        rows.insert(1, ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])])
        yield f"## {self.title}\n"
        for label, *cells in rows:
            yield "| " + " | ".join([label.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]) + " |"
        yield ""

    def faults(self) -> Iterator[str]:
        """Why the run does not count: an answer that differs, or a failure of Anabranch."""
        for name, figures in self.columns.items():
            for step, figure in figures.items():
                if figure.error and name not in self.peers:
                    yield f"{self.title}: {step} failed for {name}: {figure.error}"
                if self._differs(name, step):
                    yield f"{self.title}: {step} has another answer for {name} than for {next(iter(self.columns))}"

    def _pair(self, name: str, step: str) -> tuple[Figure, Figure]:
        absent = Figure(step)
        return next(iter(self.columns.values())).get(step, absent), self.columns[name].get(step, absent)

    def _differs(self, name: str, step: str) -> bool:
        first, other = self._pair(name, step)
        return any(left != right for left, right in zip(first.answers, other.answers, strict=False))

    def _cell(self, name: str, step: str) -> str:
        figure = self._pair(name, step)[1]
        if figure.value is None:
            return "fails" if figure.error else ""
        return f"{_number(figure.value)} {figure.unit}" + (" (differs)" if self._differs(name, step) else "")

    def _ratio(self, name: str, step: str) -> float | None:
        first, other = self._pair(name, step)
        return other.value / first.value if first.value and other.value else None

    def _mean(self, name: str) -> str:
        ratios = [ratio for step in self.mean_of if (ratio := self._ratio(name, step)) is not None]
        return _ratio_text(statistics.geometric_mean(ratios)) if len(ratios) == len(self.mean_of) else ""


def median_table(rounds: Sequence[Table]) -> Table:
    """One table with the median of each figure. A step that failed in any round has failed."""
    columns = {}
    for name in rounds[0].columns:
        by_step: dict[str, list[Figure]] = {}
        for table in rounds:
            for step, figure in table.columns[name].items():
                by_step.setdefault(step, []).append(figure)
        columns[name] = {step: _median_figure(figures) for step, figures in by_step.items()}
    return replace(rounds[0], columns=columns)


def _median_figure(figures: list[Figure]) -> Figure:
    values = [figure.value for figure in figures if figure.value is not None]
    if len(values) < len(figures):
        return next(figure for figure in figures if figure.value is None)
    return replace(figures[0], value=statistics.median(values))


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _ratio_text(ratio: float | None) -> str:
    return "" if ratio is None else f"{_number(ratio)}x"
