"""A data set can be learnt from, and `fit` works from Python."""

from pathlib import Path

import duckdb
import numpy as np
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
