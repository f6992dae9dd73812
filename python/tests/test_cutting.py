"""The cutting stages against NetworkX, igraph and SciPy: on seeded random graphs, and on the files
of RMAT_PIPE_GRAPHS where it is set."""

import csv
import json
import os
import subprocess
from collections import Counter
from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import pyarrow.parquet as pq
import pytest
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.spatial import Delaunay

RANDOM = [
    f"gen {model} --seed {seed} {stages}"
    for seed, (model, stages) in enumerate(
        [
            ("-s 10 -e 2", ""),
            ("-s 9 -e 8", "| scramble | weights"),
            ("-n 1500 -m 900 -a .25 -b .25 -c .25", "| undirect"),
            ("-n 700 -m 900 -a .25 -b .25 -c .25", "| dedup"),
            ("-s 11 -e 3 --communities 9 --homophily 1", "| undirect | csr --simple"),
            ("-s 9x7 -e 2", ""),
            ("-s 8x9 -e 3", "| bipartite | undirect"),
        ]
    )
]
# They break their formats, and are refused.
BROKEN = {"metis/gap-4w.graph", "metis/jazz2double.graph", "edgelist/hamming6-4.edgelist"}


def real_files():
    root = os.environ.get("RMAT_PIPE_GRAPHS")
    lines = Path(root, "expected.tsv").read_text().splitlines() if root else []
    for row in csv.DictReader(lines, delimiter="\t"):
        if row["file"] not in BROKEN:
            # The libraries would make a vertex of every unused id.
            flag = "--names" if int(row["vertices"]) > 10**6 else ""
            yield f"convert {flag} {Path(root, row['file']).resolve()}"


class Case:
    """A graph whose vertices are numbered over both sides, and what stages make of it."""

    def __init__(self, source, shell):
        self.shell = shell
        shell(f"rmat-pipe '{source} -o g.bin'")
        info = json.loads(shell("rmat-pipe info --json g.bin"))
        self.directed, self.left = info["directed"], info["left"]
        self.rows = info["rows"] if info["rows"] != info["columns"] else None
        self.count = info["columns"] + (self.rows or 0)
        self.sides = ["left", "right"] if self.rows else [""]
        self.mark = "{side}" if self.rows else ""
        self.edges = self.edges_of("convert", self.rows or 0)
        # Only a graph with names has a map of its own.
        mapped = ["rmat-pipe", "convert", "g.bin", "--map", "names.parquet", "-o", "/dev/null"]
        has_names = subprocess.run(mapped, capture_output=True).returncode == 0
        self.names = pq.read_table("names.parquet")["name"].to_pylist() if has_names else None

    def edges_of(self, stage, first_target):
        self.shell(f"rmat-pipe {stage} g.bin -o e.npy")
        return [(u, v + first_target) for u, v in np.load("e.npy").T.tolist()]

    def igraph(self):
        return igraph.Graph(self.count, self.edges, directed=self.directed)

    def networkx(self):
        graph = nx.MultiDiGraph() if self.directed else nx.MultiGraph()
        graph.add_nodes_from(range(self.count))
        graph.add_edges_from(self.edges)
        return graph

    def run(self, stage):
        """The old vertex of each new one, and the edges between old vertices."""
        edges = self.edges_of(f"{stage} --map 'm{self.mark}.parquet'", 0)
        ids = {name: i for i, name in enumerate(self.names or [])}
        sides = []
        for side, first in zip(self.sides, [0, self.rows], strict=False):
            table = pq.read_table(f"m{side}.parquet").sort_by("id").to_pydict()
            assert table["id"] == list(range(len(table["id"])))
            sides.append([ids[old] if self.names else first + old for old in table["name"]])
        return sum(sides, []), self.tally((sides[0][u], sides[-1][v]) for u, v in edges)

    def tally(self, edges):
        return Counter(edges if self.directed else (tuple(sorted(edge)) for edge in edges))

    def cut_to(self, vertices):
        return sorted(vertices), self.tally(self.networkx().subgraph(vertices).edges())

    def annotation(self, stage):
        flags = f"--annotate --vertex-file 'v{self.mark}.parquet' -o annotated.bin"
        self.shell(f"rmat-pipe {stage} g.bin {flags}")
        columns = (pq.read_table(f"v{side}.parquet")[stage.split()[0]] for side in self.sides)
        return [value for column in columns for value in column.to_pylist()]


@pytest.fixture(params=[*RANDOM, *real_files()], ids=lambda source: source.split("/")[-1])
def case(request, shell):
    return Case(request.param, shell)


def test_components_equal_igraphs(case):
    for mode in ["weak"] if case.rows else ["weak", "strong"]:
        stage = "component --strong" if mode == "strong" else "component"
        found = sorted(case.igraph().connected_components(mode), key=lambda c: (-len(c), min(c)))
        assert case.run(stage) == case.cut_to(found[0])
        numbers = {vertex: i for i, members in enumerate(found) for vertex in members}
        assert case.annotation(stage) == [numbers[vertex] for vertex in range(case.count)]


def test_cores_equal_igraphs(case):
    cores = case.igraph().as_undirected().simplify().coreness()
    assert case.annotation("core") == cores
    for k in {2, max(cores), max(cores) + 1}:
        assert case.run(f"core -k {k}") == case.cut_to([v for v, c in enumerate(cores) if c >= k])


def test_subgraphs_equal_networkxs(case):
    listed = np.random.default_rng(1).integers(case.rows or case.count, size=4).tolist()
    Path("list").write_text("".join(f"{case.names[v] if case.names else v}\n" for v in listed))
    lists = "--of list --of /dev/null" if case.rows else "--of list"
    either_way = case.networkx().to_undirected(as_view=True)
    distances = nx.multi_source_dijkstra_path_length(either_way, set(listed))
    for hops in (0, 2, 7):
        near = [vertex for vertex, distance in distances.items() if distance <= hops]
        assert case.run(f"subgraph {lists} --hops {hops}") == case.cut_to(near)


def test_the_map_undoes_each_order(case):
    used = sorted({end for edge in case.edges for end in edge})
    for order in ("id", "degree", "bfs", "rcm", "bisection"):
        vertices, edges = case.run(f"relabel --by {order}")
        assert (sorted(vertices), edges) == (used, case.tally(case.edges))


@pytest.mark.parametrize("seed", range(4))
def test_the_bandwidth_of_a_mesh_is_near_scipys(shell, seed):
    corners = Delaunay(np.random.default_rng(seed).random((3000, 2))).simplices.T
    edges = np.hstack([corners[[i - 1, i]] for i in range(3)])
    np.save("mesh.npy", edges)
    shell("rmat-pipe relabel mesh.npy --by rcm -o ordered.npy")
    matrix = sparse.csr_array((np.ones(edges.shape[1]), tuple(edges)), shape=(3000, 3000))
    places = np.argsort(reverse_cuthill_mckee(matrix + matrix.T, symmetric_mode=True))
    own, peer = (abs(u - v).max() for u, v in (np.load("ordered.npy"), places[edges]))
    assert own <= 1.1 * peer
