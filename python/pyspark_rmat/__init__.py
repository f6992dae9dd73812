"""The Spark data source `rmat`: each task makes one part, with no shuffle.

Spark finds it by this package's name, so nothing has to be registered.
"""

import json
import shlex
from collections.abc import Iterator, Mapping, Sequence

import pyarrow as pa
from pyspark.sql.datasource import DataSource, DataSourceReader, InputPartition
from pyspark.sql.types import DoubleType, LongType, StructField, StructType

import rmat_pipe

__all__ = ["DefaultSource"]

_EDGES_PER_PART = 2**24


class _Reader(DataSourceReader):
    def __init__(self, options: Mapping[str, str]) -> None:
        flags = {key.lower().replace("_", "-"): value for key, value in options.items()}
        stages, parts = flags.pop("stages", "convert"), flags.pop("parts", None)
        flags.setdefault("threads", "1")
        words = (f"{'-' if len(key) == 1 else '--'}{key}={value}" for key, value in flags.items())
        self._source, self._stages = shlex.join(["gen", *words]), stages

        whole = json.loads(rmat_pipe.batches(self._source).schema.metadata[b"rmat-pipe"])
        self._parts = int(parts) if parts else max(1, whole["edges"] // _EDGES_PER_PART)
        self._first = json.loads(self._batches(0).schema.metadata[b"rmat-pipe"])
        recipe, split = self._first["recipe"], flags.get("split", "edges")
        merges = "| dedup" in recipe or "| csr --simple" in recipe
        copies_meet = split == "pairs" or split == "rows" and "| undirect" not in recipe
        if self._parts > 1 and (split == "incident" or merges and not copies_meet):
            raise rmat_pipe.Error("these parts would repeat edges; set the option split=pairs", 2)

    def _batches(self, part: int) -> pa.RecordBatchReader:
        return rmat_pipe.batches(f"{self._source} --part {part}/{self._parts} | {self._stages}")

    def schema(self) -> StructType:
        fields = [StructField(name, LongType(), False) for name in ("src", "dst")]
        if weights := self._first.get("weights"):
            kind = LongType() if weights == "int" else DoubleType()
            fields.append(StructField("weight", kind, False))
        return StructType(fields)

    def partitions(self) -> Sequence[InputPartition]:
        return [InputPartition(part) for part in range(self._parts)]

    def read(self, partition: InputPartition) -> Iterator[pa.RecordBatch]:
        batches = self._batches(partition.value)
        src, dst, *weight = batches.schema
        schema = pa.schema([src.with_type(pa.int64()), dst.with_type(pa.int64()), *weight])
        return (batch.cast(schema) for batch in batches)


class DefaultSource(DataSource):
    """Options are the long flags of `gen`, `parts`, and `stages` to run on each part."""

    @classmethod
    def name(cls) -> str:
        return "rmat"

    def schema(self) -> StructType:
        return _Reader(self.options).schema()

    def reader(self, schema: StructType) -> DataSourceReader:
        return _Reader(self.options)
