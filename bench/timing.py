"""Taking one figure: a median time with the answers given, a size on disk, or peak memory."""

import hashlib
import re
import resource
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any

import pyarrow as pa

from bench.engines import UnsupportedError

BUDGET_SECONDS = 1.5
SLOW_SECONDS = 5.0
MIN_REPETITIONS = 3


@dataclass(frozen=True)
class Figure:
    step: str
    value: float | None = None
    """None if the step failed."""
    unit: str = "ms"
    answers: list[str] = field(default_factory=list)
    """A digest for each repetition whose answer was kept."""
    error: str = ""


def digest(result: Any, *, is_ordered: bool) -> str:
    """The same for the same rows, whichever Python types an engine uses for numbers. Floats count to ten digits."""
    rows = (
        zip(*(column.to_pylist() for column in result.columns), strict=True) if isinstance(result, pa.Table) else result
    )
    lines = [repr([_plain(cell) for cell in row]) for row in rows]
    return hashlib.sha256("\n".join(lines if is_ordered else sorted(lines)).encode()).hexdigest()[:16]


def _plain(cell: Any) -> Any:
    if not isinstance(cell, float | Decimal):
        return cell
    return int(cell) if float(cell).is_integer() else f"{float(cell):.10g}"


def repeat(
    step: str,
    call: Callable[[int], Any],
    most: int,
    *,
    prepare: Callable[[int], object] | None = None,
    answer: Callable[[Any], str] | None = None,
) -> list[Figure]:
    """Time call(0), call(1) and so on until the budget is spent. Gives no figure if the engine lacks the step.

    `prepare` runs before each call and `answer` after the first few, both off the clock.
    """
    seconds: list[float] = []
    answers: list[str] = []
    try:
        for index in range(most):
            if prepare is not None:
                prepare(index)
            began = time.perf_counter()
            result = call(index)
            seconds.append(time.perf_counter() - began)
            if answer is not None and index < MIN_REPETITIONS:
                answers.append(answer(result))
            if sum(seconds) > BUDGET_SECONDS and (len(seconds) >= MIN_REPETITIONS or seconds[0] > SLOW_SECONDS):
                break
    except UnsupportedError:
        return []
    except Exception as error:  # Each engine has its own, and a failure is a result to report
        return [Figure(step, error=f"{type(error).__name__}: {error}"[:300])]
    return [Figure(step, statistics.median(seconds) * 1e3, answers=answers)]


def disk_bytes(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def peak_memory(step: str) -> Figure:
    # On Linux getrusage also counts the parent's peak, which would charge making the data to the engine.
    status = Path("/proc/self/status")
    peak = re.search(r"VmHWM:\s*(\d+) kB", status.read_text(encoding="utf-8")) if status.exists() else None
    peak_bytes = int(peak[1]) * 1024 if peak else resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Figure(step, peak_bytes / 1e6, "MB")
