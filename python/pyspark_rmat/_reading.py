"""Each task makes or reads one part, with no shuffle."""

import json
import os
from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa
from pyspark.sql.datasource import DataSourceReader, InputPartition
from pyspark.sql.pandas.types import from_arrow_type, to_arrow_schema
from pyspark.sql.types import LongType, StringType, StructField, StructType

import rmat_pipe

from ._options import Options, command

_EDGES_PER_PART = 2**24
_BYTES_PER_PART = 2**27

# Spark has no unsigned integers, and no floats of 16 bits.
_WIDER = {
    pa.uint8(): pa.int16(),
    pa.uint16(): pa.int32(),
    pa.uint32(): pa.int64(),
    pa.uint64(): pa.decimal128(20),
    pa.float16(): pa.float32(),
}


def _description(schema: pa.Schema) -> dict[str, Any]:
    return dict(json.loads(schema.metadata[b"rmat-pipe"]))


def _names(schema: pa.Schema) -> tuple[pa.Array, pa.Array] | None:
    """The names of the sources and of the targets, by id."""
    graph = _description(schema)
    names = graph.get("names", graph.get("side_names"))
    if names is None:
        return None
    names = pa.array(names, pa.large_string())
    return names, names[graph.get("shape", [0])[0] :]


def _spark_schema(schema: pa.Schema) -> StructType:
    ends = StringType() if _names(schema) else LongType()
    fields = [StructField(name, ends, False) for name in ("src", "dst")]
    for field in list(schema)[2:]:
        kind = from_arrow_type(_WIDER.get(field.type, field.type), prefer_timestamp_ntz=True)
        fields.append(StructField(field.name, kind, field.nullable))
    return StructType(fields)


class Reader(DataSourceReader):
    schema: StructType

    def __init__(self, source: str, stages: str, parts: int) -> None:
        self._source, self._stages, self._parts = source, stages, parts

    def _batches(self, part: int) -> pa.RecordBatchReader:
        return rmat_pipe.batches(f"{self._source} --part {part}/{self._parts} | {self._stages}")

    def partitions(self) -> Sequence[InputPartition]:
        return [InputPartition(part) for part in range(self._parts)]

    def read(self, partition: InputPartition) -> Iterator[pa.RecordBatch]:
        batches, schema = self._batches(partition.value), to_arrow_schema(self.schema)
        names = _names(batches.schema)
        for batch in batches:
            src, dst, *others = batch.columns
            if names:
                src, dst = names[0].take(src), names[1].take(dst)
            yield pa.record_batch([src, dst, *others], names=schema.names).cast(schema)


class GeneratedReader(Reader):
    def __init__(self, options: Options) -> None:
        source = command(["gen"], {"threads": "1", **options.flags})
        edges = _description(rmat_pipe.batches(source).schema)["edges"]
        super().__init__(source, options.stages, options.parts or max(1, edges // _EDGES_PER_PART))
        first = self._batches(0).schema
        self.schema = _spark_schema(first)

        recipe, split = _description(first)["recipe"], options.flags.get("split", "edges")
        merges = "| dedup" in recipe or "| csr --simple" in recipe
        copies_meet = split == "pairs" or split == "rows" and "| undirect" not in recipe
        if self._parts > 1 and (split == "incident" or merges and not copies_meet):
            raise rmat_pipe.Error("these parts would repeat edges; set the option split=pairs", 2)


def _size(path: str) -> int:
    """0 for a URL."""
    files = (os.path.join(folder, name) for folder, _, names in os.walk(path) for name in names)
    return os.path.getsize(path) if os.path.isfile(path) else sum(map(os.path.getsize, files))


def _with_stated_types(keep: str, schema: pa.Schema) -> str:
    """`--keep` with the types that all rows have, which one part could not tell from its own."""
    words = {"bool": "bool", "int64": "int", "double": "float", "date32": "date", "string": "text"}
    stated = {}
    for field in list(schema)[3 if "weights" in _description(schema) else 2 :]:
        kind = str(field.type).split("[")[0]
        if "," not in field.name and (kind in words or kind == "timestamp"):
            stated[field.name] = f"{field.name}:{words.get(kind, kind)}"
    others = [item for item in keep.split(",") if item.rsplit(":", 1)[0] not in stated]
    return ",".join([*others, *stated.values()])


class FileReader(Reader):
    def __init__(self, options: Options) -> None:
        flags = {"threads": "1", "keep": "all", **options.flags}
        if flags.get("split") == "incident":
            raise rmat_pipe.Error("these parts would repeat edges; set the option split=pairs", 2)
        start, stages = ["convert", *options.paths], options.stages

        # Only all rows of a foreign table tell its vertex count and its types, so this reads them.
        read_whole = command(
            start, {k: v for k, v in flags.items() if k not in ("split", "threads")}
        )
        whole = rmat_pipe.batches(read_whole).schema
        graph = _description(whole)
        if stages == "convert":
            self.schema = _spark_schema(whole)
            flags["own-vertices"] = "true"
        else:
            self.schema = _spark_schema(rmat_pipe.batches(f"{read_whole} | {stages}").schema)
            if not (_names(whole) or {"shape", "vertex_properties"} & graph.keys()):
                flags |= {} if "vertex-table" in flags else {"vertices": str(graph["vertices"])}
        by_size = max(sum(map(_size, options.paths)) // _BYTES_PER_PART, 1)
        parts = options.parts or max(by_size, graph.get("edges", 0) // _EDGES_PER_PART)
        super().__init__(command(start, flags), stages, parts)

        if parts > 1 and flags.get("split", "edges") == "edges" and not self._is_read_by_range():
            typed = {**flags, "keep": _with_stated_types(flags["keep"], whole)}
            self._source = command(start, typed)
            if typed == flags or not self._is_read_by_range():
                # Every task would read all of it.
                self._source, self._parts = command(start, flags), options.parts or 1

    def _is_read_by_range(self) -> bool:
        tiny = rmat_pipe.batches(f"{self._source} --part 1/{2**40}")
        return bool(_description(tiny.schema)["part"]["input"]["by_range"])
