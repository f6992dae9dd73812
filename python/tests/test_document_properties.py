"""Properties reach NetworkX, igraph and Graphviz through documents, and theirs reach us."""

import datetime
import html
import html.entities
import json
import math
import random
import subprocess

import igraph
import networkx as nx
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

NAMES = ["ash", "birch tree", "a<b>", "dogwood"]
ENDS = list(zip(NAMES, NAMES[1:] + NAMES[:1], strict=True))
SIX_TYPES = {
    "sure": [True, False, None, True],
    "count": [-3, 2**53, 0, None],
    "share": [1e-7, None, -2.5, math.inf],
    "day": [datetime.date(2021, 3, 4), None, datetime.date(1, 1, 1), datetime.date(1969, 12, 31)],
    "time": [None, datetime.datetime(2021, 3, 4, 5, 6, 7), datetime.datetime(1900, 1, 1), None],
    "note": ['say "hi" &amp; <go>', " line\nend\t", "007", "Åsa 中🌲 x\\y"],
}


def row(i, as_written=lambda value: value):
    """One row without its nulls. A document has dates and times as text."""
    values = {name: column[i] for name, column in SIX_TYPES.items() if column[i] is not None}
    values = {k: v.isoformat() if isinstance(v, datetime.date) else v for k, v in values.items()}
    return {name: as_written(value) for name, value in values.items()}


def typed(attributes):
    """So that 1, 1.0 and True differ."""
    return {name: (type(value), value) for name, value in attributes.items()}


@pytest.fixture
def write(shell):
    """Writes a graph with all six types on its edges and on its vertices."""
    sources, targets = zip(*ENDS, strict=True)
    pq.write_table(pa.table({"src": sources, "dst": targets, **SIX_TYPES}), "edges.parquet")
    pq.write_table(pa.table({"id": NAMES, **SIX_TYPES}), "vertices.parquet")
    inputs = "edges.parquet --columns src,dst --vertex-table vertices.parquet --keep all"
    return lambda name: shell(f"rmat-pipe convert {inputs} -o {name} 2>&1")


def tables(shell, arguments):
    shell(f"rmat-pipe convert {arguments} -o e.parquet --vertex-file v.parquet")
    return pq.read_table("e.parquet"), pq.read_table("v.parquet")


@pytest.mark.parametrize("suffix", ["graphml", "gml", "gexf"])
def test_networkx_gets_all_six_types(write, suffix):
    said = write(f"g.{suffix}")
    assert "`day` (date, written as text), `time` (timestamp, written as text)" in said
    assert ("`sure` (bool, written as a number)" in said) == (suffix == "gml")
    graph = getattr(nx, f"read_{suffix}")(f"g.{suffix}")
    assert list(graph) == NAMES
    edges = {(u, v): values for u, v, values in graph.edges(data=True)}
    for i, (name, ends) in enumerate(zip(NAMES, ENDS, strict=True)):
        expected = row(i, lambda v: int(v) if suffix == "gml" and isinstance(v, bool) else v)
        for values in (graph.nodes[name], edges[ends]):
            own = {key: value for key, value in values.items() if key not in ("id", "label")}
            assert typed(own) == typed(expected)


@pytest.mark.parametrize("suffix", ["graphml", "gml"])
def test_igraph_gets_all_six_types(write, suffix):
    write(f"g.{suffix}")
    graph = igraph.Graph.Read(f"g.{suffix}", format=suffix)
    assert graph.get_edgelist() == [(0, 1), (1, 2), (2, 3), (3, 0)]
    for i in range(4):
        for element in (graph.vs[i], graph.es[i]):
            # igraph has no nulls. Of GML's entities it decodes only those with names.
            values = {name: element[name] for name in row(i)}
            expected = row(i)
            if suffix == "gml":
                values["note"], expected["note"] = map(
                    html.unescape, (values["note"], row(i)["note"])
                )
            assert values == expected


def test_graphviz_gets_every_value(write):
    assert "the types of the properties" in write("g.dot")
    printed = subprocess.run(["dot", "-Tdot_json", "g.dot"], capture_output=True, check=True).stdout
    graph = json.loads(printed, strict=False)
    assert [node["name"] for node in graph["objects"]] == NAMES
    for i in range(4):
        for element in (graph["objects"][i], graph["edges"][i]):
            values = {name: element[name] for name in SIX_TYPES if element.get(name)}
            expected = row(i)
            for name, parse in (("sure", json.loads), ("count", int), ("share", float)):
                values.update({name: parse(values[name])} if name in values else {})
            assert values == expected


@pytest.mark.parametrize("suffix", ["graphml", "gml", "gexf", "dot"])
def test_all_six_types_come_back(shell, write, suffix):
    write(f"g.{suffix}")
    stated = {"dot": "", "gml": ",sure:bool,day:date,time:timestamp"}
    keep = "all" + stated.get(suffix, ",day:date,time:timestamp")
    for table in tables(shell, f"g.{suffix} --keep {keep}"):
        assert table.select(list(SIX_TYPES)).equals(pa.table(SIX_TYPES))


@pytest.mark.parametrize("suffix", ["graphml", "gexf"])
def test_a_name_of_a_property_stays_text(shell, suffix):
    name = 'a"/><x y="&amp;\n'
    pq.write_table(pa.table({"src": [0], "dst": [1], name: ["v"]}), "in.parquet")
    shell(f"rmat-pipe convert in.parquet --columns src,dst --keep all -o g.{suffix}")
    assert getattr(nx, f"read_{suffix}")(f"g.{suffix}").edges["0", "1"][name] == "v"


def test_a_graphml_of_networkx_keeps_every_attribute(shell):
    graph = nx.DiGraph()
    for i, (name, ends) in enumerate(zip(NAMES, ENDS, strict=True)):
        graph.add_node(name, **row(i), label=name.upper(), **{"two words": ""})
        graph.add_edge(*ends, **row(i), weight=i + 0.5, Weight=i, label=str(i))
    nx.write_graphml(graph, "g.graphml")
    nodes = {name: typed(values) for name, values in graph.nodes(data=True)}
    edges = {(u, v): typed(values) for u, v, values in graph.edges(data=True)}

    assert shell("rmat-pipe convert g.graphml --keep all --strict -o g.gexf 2>&1") == ""
    read = nx.read_gexf("g.gexf")
    assert {name: typed(values) for name, values in read.nodes(data=True)} == nodes
    assert {(u, v): typed(d) for u, v, d in read.edges(data=True) if d.pop("id")} == edges

    def by_key(table, keys):
        rows = ({k: v for k, v in row.items() if v is not None} for row in table.to_pylist())
        return {tuple(map(row.pop, keys)): typed(row) for row in rows}

    of_edges, of_vertices = tables(shell, "g.graphml --keep all")
    assert by_key(of_edges, ["src", "dst"]) == edges
    assert by_key(of_vertices, ["id"]) == {(name,): values for name, values in nodes.items()}


@pytest.mark.parametrize("suffix", ["graphml", "gml", "gexf", "pajek"])
def test_we_read_the_attributes_of_networkx(shell, suffix):
    graph = nx.DiGraph()
    graph.add_node("p", kind="old oak")
    graph.add_edge("p", "q", role="gives shade")
    getattr(nx, f"write_{suffix}")(graph, "g")
    of_edges, of_vertices = tables(shell, "g --keep kind,role")
    assert of_edges["role"].to_pylist() == ["gives shade"]
    assert of_vertices["kind"].to_pylist() == ["old oak", None]


def test_gml_has_every_entity_of_html_4(shell):
    entities = html.entities.name2codepoint
    nodes = (f'node [ id {i} text "&{name};" ]' for i, name in enumerate(entities))
    with open("g.gml", "w", encoding="ascii") as file:
        print("graph [", *nodes, "edge [ source 0 target 1 ] ]", file=file)
    texts = tables(shell, "g.gml --keep text")[1]["text"].to_pylist()
    assert texts == [chr(code) for code in entities.values()]


def random_dot(rng):
    """Statements of every kind, on so few names that they keep meeting."""
    strict, directed = rng.random() < 0.3, rng.random() < 0.5

    def attributes(*more):
        choices = ["c=red", "c=blue", 'c=""', *more]
        return f"[{', '.join(rng.choices(choices, k=rng.randrange(3)))}]"

    def end(depth):
        if depth > 2 or rng.random() < 0.7:
            return ", ".join(rng.choices("pqrstu", k=rng.choice([1, 1, 2])))
        return rng.choice(["", "subgraph x", "subgraph y"]) + block(depth + 1, 2)

    def statement(depth):
        weights = ["weight=2", "weight=3", 'weight=""']
        keys = [] if strict else ["key=1", "key=2"]
        match rng.randrange(6):
            case 0:
                return "node" + attributes()
            case 1:
                return "edge" + attributes(*weights)
            case 2:
                return end(depth) + attributes()
        ends = [end(depth) for _ in range(rng.choice([2, 2, 3]))]
        return (" -> " if directed else " -- ").join(ends) + attributes(*weights, *keys)

    def block(depth, count):
        return "{" + "; ".join(statement(depth) for _ in range(count)) + "}"

    kind = ("strict " if strict else "") + ("digraph" if directed else "graph")
    return kind + block(0, 8).replace("{", "{p [c=red]; ", 1)


@pytest.mark.parametrize("seed", range(40))
def test_dot_means_what_it_does_to_graphviz(shell, seed):
    with open("g.dot", "w", encoding="ascii") as file:
        print(random_dot(random.Random(seed)), file=file)
    program = (
        'N {print(name, "|", $.c)} E {print(tail.name, "|", head.name, "|", $.c, "|", $.weight)}'
    )
    theirs = [line.split("|") for line in shell(f"gvpr -q '{program}' g.dot").splitlines()]
    shell("rmat-pipe convert g.dot --keep c -o g.graphml")
    ours = nx.read_graphml("g.graphml", force_multigraph=True)
    ends = list if ours.is_directed() else sorted
    assert dict(ours.nodes(data="c", default="")) == dict(row for row in theirs if len(row) == 2)
    expected = [(ends(row[:2]), row[2], int(row[3] or 1)) for row in theirs if len(row) == 4]
    edges = [
        (ends((u, v)), d.get("c", ""), d.get("weight", 1)) for u, v, d in ours.edges(data=True)
    ]
    assert sorted(edges) == sorted(expected)
