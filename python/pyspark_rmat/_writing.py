"""Writes a frame as a data set.

Each task saves its rows in a hidden folder, and runs the stages on them if that can give its share
of the whole. The driver then only seals the shards. Otherwise it runs the stages on all rows.
"""

import itertools
import os
import shlex
import shutil
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
from pyspark import TaskContext
from pyspark.sql.datasource import DataSourceArrowWriter, WriterCommitMessage
from pyspark.sql.pandas.types import to_arrow_schema
from pyspark.sql.types import IntegralType, StructType

import rmat_pipe
from rmat_pipe._process import _output

from ._options import Options, command

_RESOURCE_FLAGS = {"threads", "memory", "tmp", "strict"}
_OUTPUT_FLAGS = {"shards", "pages", "level"}
_TASK_FLAGS = {"columns", "keep", "vertices", *_RESOURCE_FLAGS}
# What these do to an edge depends only on that edge and its copies.
_TASK_STAGES = {"convert", "undirect", "transpose", "filter", "sample", "weights", "dedup"}


@dataclass
class _Saved(WriterCommitMessage):
    name: str
    # The least and the largest of the edges' smaller ends, if there are edges.
    span: tuple[int, int] | None


def _stage_names(stages: str) -> set[str]:
    words = shlex.shlex(stages, posix=True, punctuation_chars="|")
    words.whitespace_split = True
    return {word for before, word in itertools.pairwise(["|", *words]) if before == "|"}


class Writer(DataSourceArrowWriter):
    def __init__(self, options: Options, schema: StructType, overwrite: bool) -> None:
        if len(options.paths) != 1 or "://" in options.paths[0]:
            raise rmat_pipe.Error("save() needs one folder that the driver and all tasks share", 2)
        self._folder, self._schema = Path(options.paths[0]).resolve(), schema
        is_taken = self._folder.exists() and any(self._folder.iterdir())
        if is_taken and not (overwrite and self._is_a_data_set()):
            remedy = "name a new folder, or use mode('overwrite') if it is a data set"
            raise rmat_pipe.Error(f"{self._folder} is not empty; {remedy}", 2)
        self._hidden = self._folder.with_name(f".rmat-pipe-{uuid.uuid4().hex}.tmp")

        # Left to choose the columns, each task would go by its own rows.
        usual = ["src", "dst", *(["weight"] if "weight" in schema.names else [])]
        self._flags = {"columns": ",".join(usual), "keep": "all", **options.flags}
        self._stages, self._ends = options.stages, self._flags["columns"].split(",")[:2]
        if not set(self._ends) <= set(schema.names):
            remedy = "name the ends with the option columns, as in 'payer,payee'"
            raise rmat_pipe.Error(f"the frame has no {' and '.join(self._ends)}; {remedy}", 2)

        stages = _stage_names(self._stages)
        allowed = _TASK_STAGES | ({"scramble"} if "vertices" in self._flags else set())
        has_ids = all(isinstance(schema[end].dataType, IntegralType) for end in self._ends)
        self._runs_in_tasks = has_ids and stages <= allowed and self._flags.keys() <= _TASK_FLAGS
        self._merges = "dedup" in stages

    def _is_a_data_set(self) -> bool:
        names = set(os.listdir(self._folder))
        return "_manifest.json" in names and names <= {"_manifest.json", "edges", "vertices"}

    def _run(self, inputs: list[Path], flags: dict[str, str], output: Path) -> None:
        last = {key: flags.pop(key) for key in list(flags) if key in _OUTPUT_FLAGS or key == "to"}
        first = command(["convert", *map(str, inputs)], flags)
        rmat_pipe.run(f"{first} | {self._stages} {command([], last)}", output)

    def write(self, iterator: Iterator[pa.RecordBatch]) -> _Saved:
        task, schema = TaskContext.get(), to_arrow_schema(self._schema)
        assert task is not None
        # A task can run twice, even at the same time.
        name = f"part-{task.partitionId():06}-{task.taskAttemptId()}"
        rows, bounds = self._hidden / "rows" / f"{name}.arrows", []
        rows.parent.mkdir(parents=True, exist_ok=True)
        with pa.ipc.new_stream(str(rows), schema) as file:
            for batch in iterator:
                file.write_batch(batch.cast(schema))
                if self._runs_in_tasks:
                    smaller = pc.min_element_wise(*(batch[end] for end in self._ends))
                    bounds += [
                        end for end in pc.min_max(smaller).as_py().values() if end is not None
                    ]
        if self._runs_in_tasks:
            self._run([rows], {"threads": "1", **self._flags}, rows.with_suffix(".parquet"))
        return _Saved(name, (min(bounds), max(bounds)) if bounds else None)

    def _make(self, saved: list[_Saved], made: Path) -> None:
        spans = sorted(task.span for task in saved if task.span)
        copies_meet = all(before[1] < after[0] for before, after in itertools.pairwise(spans))
        rows = self._hidden / "rows"
        if self._runs_in_tasks and (copies_meet or not self._merges):
            (made / "edges").mkdir(parents=True)
            for task in [task for task in saved if task.span] or saved[:1]:
                (rows / f"{task.name}.parquet").rename(made / "edges" / f"{task.name}.parquet")
            _output("verify", "--seal", str(made))
        else:
            kept = self._hidden / "kept"
            kept.mkdir()
            for task in saved:
                (rows / f"{task.name}.arrows").rename(kept / f"{task.name}.arrows")
            self._run([kept], {**self._flags, "to": "dataset"}, made)

    def commit(self, messages: list[WriterCommitMessage | None]) -> None:
        made, old = self._hidden / "made", self._hidden / "old"
        try:
            self._make([task for task in messages if isinstance(task, _Saved)], made)
            if self._folder.exists():
                self._folder.rename(old)
            made.rename(self._folder)
        finally:
            if old.exists() and not self._folder.exists():
                old.rename(self._folder)
            self.abort(messages)

    def abort(self, messages: list[WriterCommitMessage | None]) -> None:
        shutil.rmtree(self._hidden, ignore_errors=True)
