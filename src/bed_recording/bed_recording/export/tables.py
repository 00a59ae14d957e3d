"""A CSV file for each topic, written as the samples come."""

import csv
import math
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import fields
from pathlib import Path
from typing import Any, Self, TextIO

import numpy as np

from bed_common import results, samples
from bed_common.spreadsheets import as_text
from bed_common.topics import STATION, Topic
from bed_recording.export.streams import Stream

# Fields that hold a time and no duration.
_TIMES = ("time_s", "raised_s", "cleared_s", "acknowledged_s", "until_s")


class Tables:
    """Times count from `origin_s`. A gap has no rows, and an unknown value an empty cell."""

    def __init__(self, folder: Path, origin_s: float) -> None:
        self._folder, self._origin_s = folder, origin_s
        self._files: dict[str, TextIO] = {}
        self._closer = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._closer.close()

    def add_block(self, stream: Stream, block: samples.Block) -> None:
        values = (block.masked() if isinstance(block, samples.Pressure) else block).values
        values = values.reshape(len(block), -1)
        # Nine digits give back every float32, and whole numbers print twice as fast.
        whole = bool((np.abs(values) < 2**31).all() and not (values % 1).any())
        form = "%.6f" + (",%d" if whole else ",%.9g") * values.shape[1] + "\n"
        cells: list[Any] = (values.astype(np.int32) if whole else values).tolist()
        times_s = (block.times_s - self._origin_s).tolist()
        rows = "".join([form % (time_s, *row) for time_s, row in zip(times_s, cells, strict=True)])
        headings = (column.heading for column in stream.columns)
        self._file(stream.name, ["time_s", *headings]).write(rows.replace("nan", ""))

    def add_result(self, topic: Topic, result: results.Result) -> None:
        if isinstance(result, results.Beats):
            beats = zip(result.offsets_s.tolist(), result.intervals_s.tolist(), strict=True)
            rest = result.rmssd_s, result.sdnn_s, result.quality
            self.add_rows(
                topic,
                ("time_s", "interval_s", "rmssd_s", "sdnn_s", "quality"),
                ((result.time_s + offset_s, interval_s, *rest) for offset_s, interval_s in beats),
            )
        else:
            names = [field.name for field in fields(result) if field.name != "simulated"]
            self.add_rows(topic, names, [[getattr(result, name) for name in names]])

    def add_rows(
        self, topic: Topic, names: Sequence[str], rows: Iterable[Sequence[object]]
    ) -> None:
        # Excel needs the mark to read people's names and notes as UTF-8.
        file = self._file(topic.name, names, "utf-8-sig" if topic in STATION else "utf-8")
        # With this line end, the writer quotes a cell that holds either of its characters.
        writer = csv.writer(file, lineterminator="\r\n" if topic in STATION else "\n")
        writer.writerows(map(self._cell, names, row) for row in rows)

    def _file(self, name: str, headings: Sequence[str], encoding: str = "utf-8") -> TextIO:
        if name not in self._files:
            file = (self._folder / f"{name}.csv").open("w", -1, encoding, "replace", newline="")
            self._files[name] = self._closer.enter_context(file)
            file.write(",".join(headings) + "\n")
        return self._files[name]

    def _cell(self, name: str, value: object) -> str:
        if isinstance(value, results.Labelled):
            return value.label
        if isinstance(value, str):
            return as_text(value)
        if not isinstance(value, float):
            return str(value).lower()
        if not math.isfinite(value):
            return ""
        return f"{value - self._origin_s:.6f}" if name in _TIMES else f"{value:.7g}"
