"""JSON, adjacency lists, workbooks, MATLAB's and partitioners' files, with their own programs."""

import datetime
import json
import os
import re
from pathlib import Path

import kaminpar
import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pyarrow.parquet as pq
import pytest
import scipy.io
import scipy.sparse

SIMPLE = "gen -s 9 | undirect | scramble | weights | csr --simple"
NAMES = ["plain", 'say "hi"', "back\\slash", "two\nlines", "naïve 🌲", "007", "</script>"]


def tables(shell, source):
    """The edges, and the vertices by name, with all their properties."""
    shell(f"rmat-pipe convert {source} --strict -o e.parquet --vertex-file v.parquet")
    vertices = pq.read_table("v.parquet").to_pylist()
    return pq.read_table("e.parquet").to_pylist(), {row.pop("id"): row for row in vertices}


def sample(kind):
    graph = kind()
    for i, name in enumerate(NAMES):
        graph.add_node(name, size=i / 4, code=str(i), is_odd=i % 2 == 1)
    for i in range(30):
        some = {"note": NAMES[i % 7]} if i % 3 else {}
        graph.add_edge(NAMES[i % 6], NAMES[i * i % 4], weight=i + 0.5, row=i, **some)
    return graph


def content(graph, *ignored):
    def own(data):
        return {key: value for key, value in data.items() if key not in ignored}

    ends = tuple if graph.is_directed() else frozenset
    edges = {data["row"]: (ends((u, v)), own(data)) for u, v, data in graph.edges(data=True)}
    return graph.is_directed(), {v: own(data) for v, data in graph.nodes(data=True)}, edges


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_networkx_writes_and_loads_json(shell, kind):
    graph = sample(kind)
    written = [
        json.dumps(nx.node_link_data(graph, edges="edges")),
        json.dumps(nx.node_link_data(graph, edges="links"), sort_keys=True, indent=2),
        json.dumps(nx.cytoscape_data(graph), ensure_ascii=False),
    ]
    for text in written:
        Path("in").write_text(text)
        ours = json.loads(shell("rmat-pipe convert in --keep all --strict --to json"))
        assert content(nx.node_link_graph(ours)) == content(graph)
    ours = json.loads(shell("rmat-pipe convert in --keep all --strict --to cytoscape"))
    added = ["id", "value", "name", "source", "target", "key"]
    assert content(nx.cytoscape_graph(ours), *added) == content(graph)


def test_json_of_many_batches_and_of_any_type(shell, edges):
    pipeline = "gen -s 10 -m 40k | weights --float 0..1"
    for to, load in [("json", nx.node_link_graph), ("cytoscape", nx.cytoscape_graph)]:
        graph = load(json.loads(shell(f"rmat-pipe '{pipeline} --to {to}'")))
        assert sorted(graph.edges(data="weight")) == edges(pipeline)
        assert list(graph) == list(range(1024))
    row = {"src": 0, "dst": 1, "list": [1, 2], "day": datetime.date(2021, 3, 4), "far": -np.inf}
    pd.DataFrame([row]).to_parquet("in.parquet")
    text = shell("rmat-pipe convert in.parquet --keep all --to json")
    (edge,) = json.loads(text, parse_constant=pytest.fail)["edges"]
    assert edge == {"source": 0, "target": 1, "list": [1, 2], "day": "2021-03-04", "far": -np.inf}


@pytest.mark.parametrize("lines", [True, False])
def test_records_of_pandas(shell, lines):
    rows = [{"src": f"u{i % 7}", "dst": f"u{i % 5}", "n": i, "zip": "10"} for i in range(20)]
    pd.DataFrame(rows).to_json("in.json.gz", orient="records", lines=lines)
    assert tables(shell, "in.json.gz --keep all")[0] == rows


def test_networkx_loads_adjacency_lists(shell, edges):
    pipeline = "gen -s 10 -m 40k"
    shell(f"rmat-pipe '{pipeline} -o g.adjlist'")
    graph = nx.read_adjlist("g.adjlist", create_using=nx.MultiDiGraph, nodetype=int)
    assert (len(graph), sorted(graph.edges())) == (1024, edges(pipeline))
    shell("printf 'a http://b\\nc a\\n' | rmat-pipe undirect --names -o g.adjlist")
    found = nx.read_adjlist("g.adjlist").edges()
    assert set(map(frozenset, found)) == {frozenset(["a", "http://b"]), frozenset("ac")}


def test_a_workbook_of_openpyxl(shell):
    noon, day = datetime.datetime(2021, 3, 4, 12, 30), datetime.date(1999, 12, 31)
    rows = [
        {"src": a, "dst": b, "weight": i + 0.5, "at": noon, "day": day, "ok": True, "zip": "10"}
        for i, (a, b) in enumerate(zip(NAMES, NAMES[1:], strict=False))
    ]
    rows[1]["at"] = None
    book = openpyxl.Workbook()
    book.active.append(["Some notes"])
    sheet = book.create_sheet("ties")
    for row in [list(rows[0]), *(list(row.values()) for row in rows)]:
        sheet.append(row)
    book.save("g.xlsx")
    assert tables(shell, "g.xlsx --member ties --keep all")[0] == rows


@pytest.mark.parametrize("compressed", [True, False])
def test_matlab_files_of_scipy(shell, edges, compressed):
    def save(**variables):
        scipy.io.savemat("g.mat", variables, do_compression=compressed)

    for shape in [(300, 300), (40, 700)]:
        matrix = scipy.sparse.random_array(shape, density=0.3, rng=1, format="coo")
        save(Problem={"title": "a test", "id": 7, "aux": {"note": "x"}, "A": matrix})
        assert edges("convert g.mat") == sorted(zip(*matrix.coords, matrix.data, strict=True))
    network = scipy.sparse.csc_array(np.array([[0, 1, 1], [0, 0, 0], [1, 0, 0]], dtype=bool))
    group = scipy.sparse.csc_array(np.array([[1.0, 0], [0, 1], [1, 1]]))
    save(group=group, network=network, age=np.array([5, 6, 7], dtype=np.int16))
    found, vertices = tables(shell, "g.mat --keep all")
    assert sorted(tuple(edge.values()) for edge in found) == [(0, 1), (0, 2), (2, 0)]
    assert [vertices[v]["group"] for v in range(3)] == group.toarray().tolist()
    assert [vertices[v]["age"] for v in range(3)] == [5, 6, 7]


@pytest.mark.parametrize(("name", "has_weights"), [("g.graph", 1), ("g.parhip", 1), ("g.bgf", 0)])
def test_kaminpar_loads_our_files(shell, edges, name, has_weights):
    shell(f"rmat-pipe '{SIMPLE} -o {name}'")
    kind = kaminpar.GraphFileFormat.METIS if name == "g.graph" else kaminpar.GraphFileFormat.PARHIP
    graph = kaminpar.load_graph(name, kind)
    arcs = sorted((u, v, weight) for u in range(graph.n()) for v, weight in graph.neighbors(u))
    expected = [(u, v, w if has_weights else 1) for u, v, w in edges(SIMPLE, "--both-directions")]
    assert (graph.n(), arcs) == (512, expected)


@pytest.mark.skipif("RMAT_PIPE_KAHIP" not in os.environ, reason="needs RMAT_PIPE_KAHIP")
def test_kahip_cuts_our_edges(shell, edges):
    """Its programs do not list their edges, so the cut that they report is counted again."""
    programs = os.environ["RMAT_PIPE_KAHIP"]
    shell(f"rmat-pipe '{SIMPLE} -o g.graph'; rmat-pipe convert g.graph -o g.bgf")
    assert "seems correct" in shell(f"{programs}/graphchecker g.graph")
    runs = [
        ("kaffpa g.graph --preconfiguration=fast --output_filename=tmppartition.txtp", True),
        ("parhip g.bgf --preconfiguration=fastsocial --save_partition", False),
    ]
    for command, has_weights in runs:
        said = shell(f"rm -f tmppartition.txtp; {programs}/{command} --k 4")
        block = Path("tmppartition.txtp").read_text().split()
        cut = sum(w if has_weights else 1 for u, v, w in edges(SIMPLE) if block[u] != block[v])
        assert (len(block), cut) == (512, int(re.findall(r"cut\s+(\d+)", said)[-1]))
