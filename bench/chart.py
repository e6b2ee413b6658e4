"""Draws a table's times as SVG: a row for each step, and a dot for each engine on a logarithmic axis."""

import math
from collections.abc import Iterator
from html import escape

from bench.report import Table

# Okabe and Ito's colours, which readers with any colour vision can tell apart.
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"]
WIDTH, LEFT, RIGHT, TOP, ROW_HEIGHT = 820, 170, 40, 70, 22


def draw(table: Table, caption: str) -> str:
    times = {
        name: {step: figure.value for step, figure in figures.items() if figure.unit == "ms" and figure.value}
        for name, figures in table.columns.items()
    }
    steps = list(next(iter(times.values())))
    height = TOP + ROW_HEIGHT * len(steps) + 30
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" role="img"'
            ' font-family="sans-serif" font-size="13">',
            f"<title>{escape(caption)}</title>",
            '<rect width="100%" height="100%" fill="white"/>',
            f'<text x="12" y="22" font-weight="bold">{escape(caption)}</text>',
            *_marks(times, steps),
            "</svg>\n",
        ]
    )


def _marks(times: dict[str, dict[str, float]], steps: list[str]) -> Iterator[str]:
    exponents = [math.log10(value) for each in times.values() for value in each.values()] or [0]
    least, most = math.floor(min(exponents)), math.floor(max(exponents)) + 1
    bottom = TOP + ROW_HEIGHT * len(steps)

    def x_of(exponent: float) -> str:
        return f"{LEFT + (exponent - least) / (most - least) * (WIDTH - LEFT - RIGHT):.1f}"

    for exponent in range(least, most + 1):
        x, unit = x_of(exponent), min(max(exponent // 3, -1), 1)
        label = f"{10 ** (exponent - 3 * unit):g} {('µs', 'ms', 's')[unit + 1]}"
        yield f'<path d="M{x} {TOP - 12}V{bottom - 8}" stroke="#ddd"/>'
        yield f'<text x="{x}" y="{bottom + 10}" text-anchor="middle">{label}</text>'
    for row, step in enumerate(steps):
        y = TOP + ROW_HEIGHT * row
        yield f'<path d="M{LEFT} {y}H{WIDTH - RIGHT}" stroke="#eee"/>'
        yield f'<text x="{LEFT - 10}" y="{y + 4}" text-anchor="end">{escape(step)}</text>'
    for index, (name, each) in reversed(list(enumerate(times.items()))):
        colour, legend_x = COLOURS[index % len(COLOURS)], LEFT + 105 * index
        yield f'<circle cx="{legend_x}" cy="42" r="5" fill="{colour}"/>'
        yield f'<text x="{legend_x + 10}" y="46">{escape(name)}</text>'
        for row, step in enumerate(steps):
            if step in each:
                x = x_of(math.log10(each[step]))
                yield f'<circle cx="{x}" cy="{TOP + ROW_HEIGHT * row}" r="5" fill="{colour}"/>'
