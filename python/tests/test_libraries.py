"""NetworkX, igraph and Graphviz load our files to the same graph, and we load theirs."""

import csv
import html
import json

import igraph
import networkx as nx
import pytest

PLAIN = ["red fox", "a<b>'c", "graph", "x\\y", "007", "--", "[z]"]
AWKWARD = [*PLAIN, 'say "hi"', "R&D &amp;", "line\nend", "tab\there", "Åsa", "中🌲"]
WEIGHTS = [1e-5, -2.5, 3.0, 1e21, 0.125]


def sample(names, directed):
    """A ring with a loop and a parallel edge, and one vertex without edges."""
    graph = nx.MultiDiGraph() if directed else nx.MultiGraph()
    graph.add_nodes_from([*names, "alone"])
    pairs = [*zip(names, names[1:] + names[:1], strict=True), (names[0], names[0]), names[:2]]
    for i, (u, v) in enumerate(pairs):
        graph.add_edge(u, v, weight=WEIGHTS[i % len(WEIGHTS)])
    return graph


def summary(directed, names, edges):
    ends = (lambda u, v: (u, v)) if directed else (lambda u, v: tuple(sorted((u, v))))
    return directed, sorted(names), sorted((*ends(u, v), float(w)) for u, v, w in edges)


def of_networkx(graph):
    return summary(graph.is_directed(), graph, graph.edges(data="weight"))


def of_igraph(graph, key):
    names = [html.unescape(name) if key == "label" else name for name in graph.vs[key]]
    edges = [(names[edge.source], names[edge.target], edge["weight"]) for edge in graph.es]
    return summary(graph.is_directed(), names, edges)


@pytest.fixture
def ours(shell):
    def read(name):
        shell(f"rmat-pipe convert {name} --strict -o read.bin --map names.csv")
        with open("names.csv", newline="", encoding="utf-8") as file:
            names = [row["name"].removeprefix("'") for row in csv.DictReader(file)]
        rows = shell("rmat-pipe convert read.bin --to mtx").splitlines()
        edges = [row.split() for row in rows if not row.startswith("%")][1:]
        directed = json.loads(shell("rmat-pipe info --json read.bin"))["directed"]
        named = [(names[int(u) - 1], names[int(v) - 1], w) for u, v, w in edges]
        return summary(directed, names, named)

    return read


@pytest.fixture
def write(shell):
    def convert(graph, name):
        nx.write_graphml(graph, "source.graphml")
        shell(f"rmat-pipe convert source.graphml --strict -o {name}")

    return convert


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("kind", ["graphml", "gml", "gexf", "pajek"])
def test_networkx(ours, write, kind, directed):
    graph = sample([*PLAIN, "Åsa"] if kind == "pajek" else AWKWARD, directed)
    suffix = "net" if kind == "pajek" else kind
    getattr(nx, f"write_{kind}")(graph, f"theirs.{suffix}")
    assert ours(f"theirs.{suffix}") == of_networkx(graph)
    write(graph, f"ours.{suffix}")
    assert of_networkx(getattr(nx, f"read_{kind}")(f"ours.{suffix}")) == of_networkx(graph)


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize(
    ("suffix", "key", "names"),
    [
        ("graphml", "id", [name for name in AWKWARD if "&" not in name]),
        ("gml", "label", [name for name in AWKWARD if "&" not in name]),
        ("net", "name", [name for name in PLAIN if "\\" not in name]),
    ],
)
def test_igraph(ours, write, suffix, key, names, directed):
    graph = sample(names, directed)
    write(graph, f"ours.{suffix}")
    loaded = igraph.Graph.Read(f"ours.{suffix}")
    key = key if key in loaded.vs.attributes() else "id"
    assert of_igraph(loaded, key) == of_networkx(graph)

    theirs = igraph.Graph(n=loaded.vcount(), edges=loaded.get_edgelist(), directed=directed)
    theirs.es["weight"] = loaded.es["weight"]
    # Its GraphML has ids of its own, whatever the names.
    theirs.vs[key] = [f"n{i}" for i in range(len(graph))] if suffix == "graphml" else list(graph)
    theirs.write(f"theirs.{suffix}")
    assert ours(f"theirs.{suffix}") == of_igraph(theirs, key)


@pytest.mark.parametrize("directed", [True, False])
def test_graphviz(shell, ours, write, directed):
    graph = sample(AWKWARD, directed)
    write(graph, "ours.dot")
    program = """BEG_G { printf("%d", isDirect($G)) } N { printf("|%s", name) }
        E { printf("|%s^%s^%s", tail.name, head.name, weight) }"""
    is_directed, *items = shell(f"gvpr '{program}' ours.dot").split("|")
    edges = [item.split("^") for item in items if "^" in item]
    names = [item for item in items if "^" not in item]
    assert summary(is_directed == "1", names, edges) == of_networkx(graph)
    shell("nop ours.dot > theirs.dot")
    assert ours("theirs.dot") == of_networkx(graph)
