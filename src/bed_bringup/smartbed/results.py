"""Results as columns of equal length, which convert to pandas and draw themselves."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bed_common.results import EPOCH_S

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

Floats = NDArray[np.float64]
Words = NDArray[np.str_]
_WORDS = ("reason", "posture", "stage", "depth", "state", "kind", "priority", "text", "clock_time")


class Table:
    """Named arrays of equal length. Each is an attribute, and also `table["name"]`.

    Times are in seconds from the first sample. An unknown number is NaN.
    """

    def __init__(self, columns: Mapping[str, ArrayLike]) -> None:
        self.columns = {name: _typed(name, values) for name, values in columns.items()}

    @classmethod
    def from_rows(cls, names: Sequence[str], rows: Iterable[Sequence[object]]) -> Self:
        columns = list(zip(*rows, strict=True)) or [()] * len(names)
        return cls(dict(zip(names, map(np.array, columns), strict=True)))

    @classmethod
    def from_csv(cls, path: Path) -> Self:
        """Read a table that smartbed wrote."""
        with path.open(encoding="utf-8", newline="") as file:
            names, *rows = csv.reader(file)
        return cls.from_rows(names, rows)

    def __getattr__(self, name: str) -> Any:
        if name not in vars(self).get("columns", ()):
            raise AttributeError(f"{type(self).__name__} has no column {name!r}")
        return self.columns[name]

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.columns[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.columns]

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self)} rows of {', '.join(self.columns)}>"

    def to_pandas(self) -> "pandas.DataFrame":
        """Return a data frame with a column for each array."""
        import pandas

        return pandas.DataFrame(self.columns)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the result against time, in `ax` or in a new figure, and return the axes."""
        ax = axes_or_new(ax)
        self._draw(ax)
        ax.set_xlabel("Time (min)")
        return ax

    def _draw(self, ax: "Axes") -> None:
        name = list(self.columns)[1]
        ax.plot(self.time_s / 60, self[name], linewidth=0.8)
        ax.set_ylabel(name)


class Rates(Table):
    """`per_minute` around each `time_s`, with a `quality` from 0 to 1.

    Where the rate is unknown it is NaN, and `reason` says why.
    """

    time_s: Floats
    per_minute: Floats
    quality: Floats
    reason: Words

    def _draw(self, ax: "Axes") -> None:
        ax.plot(self.time_s / 60, self.per_minute, marker=".", markersize=2, linewidth=0.8)
        ax.set_ylabel("Per minute")
        if len(self) > 1:
            ax.set_xlim(self.time_s[0] / 60, self.time_s[-1] / 60)


class _States(Table):
    """A word for each step of time, drawn as a staircase with gaps for the unknown."""

    _column: ClassVar[str]
    _order: ClassVar[tuple[str, ...]]
    _step_s: ClassVar[float] = 1.0

    def _words(self) -> Words:
        return self[self._column]

    def _draw(self, ax: "Axes") -> None:
        words = self._words()
        shown = [word for word in self._order if word in words]
        levels = np.select(
            [words == word for word in shown] or [False], range(len(shown) or 1), np.nan
        )
        ends_s = np.column_stack([self.time_s, self.time_s + self._step_s])
        ax.plot(ends_s.ravel() / 60, levels.repeat(2))
        ax.set_yticks(range(len(shown)), shown)


class Postures(_States):
    """From each `time_s`: supine, left, right, prone, moving, empty or unknown."""

    time_s: Floats
    posture: Words
    quality: Floats
    _column, _order = "posture", ("prone", "right", "left", "supine", "moving", "empty")


class Presences(_States):
    """From each `time_s`: in_bed, on_edge, empty or unknown; `assumed` where it is not measured."""

    time_s: Floats
    state: Words
    quality: Floats
    assumed: NDArray[np.bool_]
    _column, _order = "state", ("in_bed", "on_edge", "empty")


class SleepStages(_States):
    """For the 30 s from each `time_s`: wake, nrem, rem, out_of_bed or unknown.

    `stage` is with hindsight, and `live_stage` from the past alone. Under nrem, `depth` is light or
    deep.
    """

    time_s: Floats
    stage: Words
    live_stage: Words
    depth: Words
    quality: Floats
    _column, _order = "stage", ("deep", "light", "nrem", "sleep", "rem", "wake", "out_of_bed")
    _step_s = EPOCH_S

    def _words(self) -> Words:
        depth = self.columns.get("depth")
        return self.stage if depth is None else np.where(depth == "", self.stage, depth)


class Events(Table):
    """Events or alerts of a `kind`, from `start_s` to `end_s`."""

    start_s: Floats
    end_s: Floats
    kind: Words

    def _draw(self, ax: "Axes") -> None:
        kinds, levels = np.unique(self.kind, return_inverse=True)
        ax.hlines(levels, self.start_s / 60, np.fmax(self.start_s, self.end_s) / 60, linewidth=6)
        ax.plot(self.start_s / 60, levels, "|", markersize=10)
        ax.set_yticks(range(len(kinds)), kinds.tolist())


def axes_or_new(ax: "Axes | None") -> "Axes":
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=(9, 3), layout="constrained")[1] if ax is None else ax


def _typed(column: str, values: ArrayLike) -> NDArray[Any]:
    """Return a column as words, truth values or numbers, also where a table gave it as text."""
    array = np.asarray(values)
    if column.endswith(_WORDS):
        return array.astype(np.str_)
    if column == "assumed":
        return np.isin(np.char.lower(array.astype(np.str_)), ("true", "1"))
    if array.dtype.kind == "U":
        array = np.where(array == "", "nan", array)
    return array.astype(np.float64)
