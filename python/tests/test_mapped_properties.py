"""The properties of a .bin, read by NumPy alone."""

import datetime

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import rmat_pipe

NOON = datetime.datetime(2021, 3, 4, 12, tzinfo=datetime.UTC)
EDGES = {
    "src": [2, 0, 0],
    "dst": [0, 2, 1],
    "flag": [True, None, False],
    "targets": [7, 8, None],
    "amount": [0.5, None, -2.0],
    "day": [NOON.date(), None, datetime.date(1969, 12, 31)],
    "time": [NOON, None, NOON + datetime.timedelta(microseconds=1)],
    "note": ["", "é\n", None],
    "tags": [[1, 2], None, [3]],
}


def values(arrays, name):
    """A column as formats/bin.md describes it."""
    if f"{name}.offsets" in arrays:
        offsets = arrays[f"{name}.offsets"]
        spans = [slice(offsets[i], offsets[i + 1]) for i in range(len(offsets) - 1)]
        if f"{name}.bytes" in arrays:
            found = [bytes(arrays[f"{name}.bytes"][span]).decode() for span in spans]
        else:
            found = [values(arrays, f"{name}.item")[span] for span in spans]
    else:
        found = arrays[name].tolist()
    valid = arrays.get(f"{name}.valid", [True] * len(found))
    return [value if is_valid else None for value, is_valid in zip(found, valid, strict=True)]


def test_arrays_are_in_the_order_of_the_targets(shell):
    pq.write_table(pa.table(EDGES), "edges.parquet")
    pq.write_table(pa.table({"id": [0, 1, 2], "name": ["a", "", "c"]}), "vertices.parquet")
    shell("rmat-pipe csr edges.parquet --keep all --vertex-table vertices.parquet -o g.bin")
    arrays = rmat_pipe.arrays("g.bin")
    assert isinstance(arrays["amount"], np.memmap)
    assert arrays["targets"].tolist() == [1, 2, 0]
    expected = {name: column[::-1] for name, column in EDGES.items()}
    expected["time"] = [time and time.replace(tzinfo=None) for time in expected["time"]]
    for name in ["flag", "amount", "day", "time", "note", "tags"]:
        assert values(arrays, name) == expected[name], name
    assert values(arrays, "%74argets") == expected["targets"]
    assert values(arrays, "vertex.name") == ["a", "", "c"]


def test_a_column_without_bytes_maps(shell):
    pq.write_table(pa.table({"src": [0], "dst": [1], "note": [""]}), "edges.parquet")
    shell("rmat-pipe convert edges.parquet --keep all -o g.bin")
    assert values(rmat_pipe.arrays("g.bin"), "note") == [""]
