"""A data set can be learnt from, and `fit` works from Python."""

import json
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import yaml

import rmat_pipe

GRAPH = "gen -s 14 --communities 8 --homophily .7 | undirect | scramble | dedup --drop-loops"
SETS = {"train": "train_set", "val": "validation_set", "test": "test_set"}


def load(name):
    return np.load(f"set/{name}.npy")


def accuracy(x):
    y, train, test = load("y"), load("train_mask"), load("test_mask")
    centres = np.stack([x[train & (y == label)].mean(axis=0) for label in range(8)])
    nearest = ((x[test, None] - centres) ** 2).sum(axis=2).argmin(axis=1)
    return (nearest == y[test]).mean()


def smoothed(x):
    (sources, targets), sums = load("edge_index"), x.copy()
    np.add.at(sums, targets, x[sources])
    return sums / (1 + np.bincount(targets, minlength=len(x)))[:, None]


def test_neighbours_help_only_where_there_are_communities(shell):
    rmat_pipe.run(f"{GRAPH} --to gnn", "set")
    own, helped = accuracy(load("x")), accuracy(smoothed(load("x")))
    assert 0.3 <= own <= 0.6 and helped >= own + 0.1, (own, helped)
    shell("rmat-pipe gen -s 14 | undirect | dedup --to gnn -o set")
    assert accuracy(smoothed(load("x"))) < accuracy(load("x"))


def test_the_arrays_agree_with_each_other_and_with_the_flags(shell, edges):
    flags = "--features 5 --signal 3 --masks .5,.25,.125 --vertex-file v.parquet"
    shell(f"rmat-pipe '{GRAPH}' --to gnn -o set {flags}")
    x, y = load("x"), load("y")
    assert (x.dtype, x.shape, y.dtype) == (np.float32, (2**14, 5), np.int64)
    assert sorted(map(tuple, load("edge_index").T.tolist())) == edges(GRAPH, "--both-directions")
    assert duckdb.sql("SELECT id, community FROM 'v.parquet'").fetchall() == list(enumerate(y))
    centres = np.stack([x[y == label].mean(axis=0) for label in range(8)])
    assert np.linalg.norm(centres, axis=1) == pytest.approx(3, abs=0.1)
    noise = x - centres[y]
    assert np.cov(noise.T) == pytest.approx(np.eye(5), abs=0.05)
    assert (noise**4).mean() == pytest.approx(3, abs=0.15)

    metadata = yaml.safe_load(Path("set/metadata.yaml").read_text())
    assert metadata["graph"]["nodes"] == [{"num": 2**14}]
    assert sum(load(f"{name}_mask").astype(int) for name in SETS).max() == 1
    for (name, key), size in zip(SETS.items(), (2**13, 2**12, 2**11), strict=True):
        listed = metadata["tasks"][0][key][0]["data"]
        arrays = {entry["name"]: np.load(f"set/{entry['path']}") for entry in listed}
        assert load(f"{name}_mask").dtype == bool and len(arrays["seeds"]) == size
        assert np.array_equal(arrays["seeds"], np.flatnonzero(load(f"{name}_mask")))
        assert np.array_equal(arrays["labels"], y[arrays["seeds"]])


def test_fit_gives_a_recipe():
    rmat_pipe.run("gen -s 12", "it's | here.bin")
    assert rmat_pipe.fit("it's | here.bin")["kind"] == "directed"
    fit = rmat_pipe.fit("it's | here.bin", undirected=True)
    assert fit["a"] == pytest.approx(0.57, abs=0.02)
    assert rmat_pipe.table(fit["recipe"]).num_rows == fit["real"]["edges"]


def real_data_set(shell, labels, **features):
    """Returns what the command said. The vertices form a path."""
    names = [f"v{i}" for i in range(len(labels))]
    pq.write_table(pa.table({"src": names[:-1], "dst": names[1:]}), "edges.parquet")
    pq.write_table(pa.table({"id": names, **features, "class": labels}), "vertices.parquet")
    inputs = "edges.parquet --vertex-table vertices.parquet"
    command = f"rmat-pipe convert {inputs} --to gnn --labels class -o set"
    return shell(f'said=$({command} 2>&1) && echo "$said" || {{ echo "$said" >&2; exit 1; }}')


def test_a_real_graph_gives_its_numbers_and_classes(shell):
    count, random = 30_000, np.random.default_rng(1)
    words, ages = random.random((count, 3), np.float32), random.integers(0, 99, count)
    labels = [None if i % 3 == 0 else ["oak", "ash"][i % 2] for i in range(count)]
    said = real_data_set(
        shell,
        labels,
        words=[None, *words[1:].tolist()],
        title=["t"] * count,
        age=pa.array(ages, mask=ages == 7),
        pair=pa.FixedSizeListArray.from_arrays(np.arange(2 * count), 2),
        is_old=ages > 50,
    )
    words[0], pairs = 0, np.arange(2 * count).reshape(-1, 2)
    expected = np.column_stack([words, np.where(ages == 7, 0, ages), pairs, ages > 50])
    assert load("x").dtype == np.float32 and np.array_equal(load("x"), expected)
    assert f"3 of words, {(ages == 7).sum()} of age" in said and "not numbers, title" in said
    assert load("edge_index").tolist() == [list(range(count - 1)), list(range(1, count))]

    columns = json.loads(Path("set/columns.json").read_text())
    assert [tuple(feature.values()) for feature in columns["features"]] == [
        ("words", 3),
        ("age", 1),
        ("pair", 2),
        ("is_old", 1),
    ]
    assert columns["classes"] == ["ash", "oak"]
    assert [None if y == -1 else columns["classes"][y] for y in load("y")] == labels
    assert np.array_equal(sum(load(f"{name}_mask").astype(int) for name in SETS), load("y") >= 0)
    assert [len(load(f"{name}_ids")) for name in SETS] == [12_000, 4_000, 4_000]
    assert np.array_equal(load("test_labels"), load("y")[load("test_mask")])


@pytest.mark.parametrize(
    ("labels", "y"),
    [([4, 0, 4], [4, 0, 4]), ([1.0, np.nan, 2.0], [1, -1, 2]), ([10, -1, 9], [2, 0, 1])],
)
def test_numbers_stay_the_classes_where_they_can(shell, labels, y):
    assert "column of ones" in real_data_set(shell, labels)
    assert load("y").tolist() == y and load("x").tolist() == [[1], [1], [1]]
    metadata = yaml.safe_load(Path("set/metadata.yaml").read_text())
    assert metadata["tasks"][0]["num_classes"] == max(y) + 1


def test_what_is_no_class_or_feature_is_refused(shell):
    with pytest.raises(AssertionError, match="0.5, and classes are whole"):
        real_data_set(shell, [1, 0.5])
    with pytest.raises(AssertionError, match="`words` has lists of 1 and of 2"):
        real_data_set(shell, [0, 1], words=[[1], [1, 2]])
    assert not Path("set").exists()
