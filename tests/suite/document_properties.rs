//! The attributes of GraphML, GML, GEXF, Pajek and DOT as properties. Other programs check the same
//! in `python/tests/test_document_properties.py`.

use crate::support::*;
use arrow_array::{Array, RecordBatch};
use arrow_cast::display::array_value_to_string;
use rmat_pipe::Graph;

/// `name:Type name:Type`
fn header(table: &RecordBatch) -> String {
    let fields = table.schema_ref().fields().iter();
    fields.map(|f| format!("{}:{}", f.name(), f.data_type())).collect::<Vec<_>>().join(" ")
}

/// Each row's values with `|` between them, and `~` for a null.
fn rows(table: &RecordBatch) -> Vec<String> {
    let row = |row| {
        let cells = table.columns().iter().map(|column| match column.is_null(row) {
            true => "~".into(),
            false => array_value_to_string(column, row).unwrap(),
        });
        cells.collect::<Vec<_>>().join("|")
    };
    (0..table.num_rows()).map(row).collect()
}

/// The properties of the edges and of the vertices: a header and the rows, with `; ` between them.
fn properties(graph: Graph) -> [String; 2] {
    let (on_vertices, mut on_edges) = (graph.description().vertex_properties(), Vec::new());
    let visited = graph.for_each_batch(|batch| {
        on_edges.extend(batch.properties());
        Ok(())
    });
    visited.unwrap();
    [on_edges, on_vertices.into_iter().collect()].map(|tables| {
        let lines = tables.first().map(header).into_iter().chain(tables.iter().flat_map(rows));
        lines.collect::<Vec<_>>().join("; ")
    })
}

const GRAPHML: &str = "<graphml>
<key id='a' for='node' attr.name='age' attr.type='int'><default>7</default></key>
<key id='b' for='node' attr.name='code' attr.type='string'/>
<key id='a' for='edge' attr.name='sure' attr.type='boolean'><default>false</default></key>
<key id='c' for='edge' attr.name='cost' attr.type='long'/>
<key id='d' for='edge' attr.name='cost' attr.type='double'/>
<key id='w' for='edge' attr.name='weight' attr.type='double'/>
<graph edgedefault='undirected'>
<edge id='e1' source='1' target='2' directed='true'><data key='a'>1</data><data key='c'>3</data></edge>
<edge id='e2' source='2' target='0'><data key='d'>2.5</data><data key='w'>4</data></edge>
<node id='2'><data key='b'>12</data></node>
<node id='0'><data key='a'>30</data><data key='b'> x&amp;y </data></node>
<node id='1'><data key='a'/><data key='b'>z</data></node>
</graph></graphml>";

/// The file's name, its text, the flags, its edges, and the properties of its edges and vertices.
const READ: &[(&str, &str, &str, &str, [&str; 2])] = &[
    (
        "g.graphml",
        GRAPHML,
        "--keep all",
        "1 -> 2; 2 -> 0 = 4; 0 -> 2 = 4",
        [
            "sure:Boolean cost:Float64; true|3.0; false|2.5; false|2.5",
            "age:Int64 code:Utf8; 30| x&y ; ~|z; 7|12",
        ],
    ),
    (
        "g.graphml",
        GRAPHML,
        "--keep id,age:text --vertex-id code",
        "z -> 12; 12 ->  x&y  = 4;  x&y  -> 12 = 4",
        ["id:Utf8; e1; e2; e2", "age:Utf8; ; 7; 30"],
    ),
    (
        "g.graphml",
        GRAPHML,
        "--keep weight --columns source,target,cost",
        "1 -> 2 = 3; 2 -> 0 = 2.5; 0 -> 2 = 2.5",
        ["weight_:Float64; ~; 4.0; 4.0", ""],
    ),
    (
        "g.graphml",
        "<graphml><key id='g' for='node' yfiles.type='nodegraphics'/><graph edgedefault='directed'><node id='n0'><data key='g'><y:ShapeNode><y:NodeLabel>oak<y:Model/></y:NodeLabel><y:NodeLabel>closed</y:NodeLabel></y:ShapeNode></data></node><edge source='n0' target='n0' label='5'/></graph></graphml>",
        "--keep all --vertex-id label",
        "oak -> oak",
        ["label:Utf8; 5", ""],
    ),
    (
        "g.gexf",
        "<gexf><graph><attributes class='node'><attribute id='0' title='size' type='integer'><default>2</default></attribute></attributes><attributes class='edge'><attribute id='0' title='tags' type='liststring'/></attributes><nodes><node id='p' label='p'><viz:size value='1.5'/><viz:position x='3'/></node><node id='q' label='Quince'><attvalues><attvalue for='0' value='9'/></attvalues></node></nodes><edges><edge id='0' source='p' target='q' start='2020-01-02'><attvalues><attvalue for='0' value='a|b'/></attvalues></edge></edges></graph></gexf>",
        "--keep all",
        "p -- q",
        [
            "tags:Utf8 start:Date32; a|b|2020-01-02",
            "size:Int64 label:Utf8 xml_size:Float64 position.x:Int64; 2|p|1.5|3; 9|Quince|~|~",
        ],
    ),
    (
        "g.gml",
        "graph [ node [ zip 10 label \"p\" id 5 graphics [ x +1. ] ] node [ id 6 label \"q\" zip \"11\" pos 1 pos \"&quot;\" ] edge [ source 5 target 6 weight 2 value 3 big +INF ] ]",
        "--keep all",
        "p -- q = 2",
        [
            "value:Int64 big:Float64; 3|inf",
            "zip:Utf8 graphics.x:Float64 pos:Utf8; 10|1.0|~; 11|~|[1,\"\\\"\"]",
        ],
    ),
    (
        "g.gml",
        "graph [ node [ id 5 label \"p\" ] node [ id 6 label \"q\" ] edge [ source 5 target 6 value 3 ] ]",
        "--keep all --vertex-id id",
        "5 -- 6 = 3",
        ["", "label:Utf8; p; q"],
    ),
    (
        "g.dot",
        "digraph { p; node [color=red, label=\"\\N\"]; edge [n=1]; p -> q [when=\"2021-03-04\"]; { node [color=\"\"] edge [n=2] r -> s } s -> t; r, p [label=x]; q [color=blue] }",
        "--keep all",
        "p -> q; r -> s; s -> t",
        [
            "n:Int64 when:Date32; 1|2021-03-04; 2|~; 1|~",
            "color:Utf8 label:Utf8; ~|x; blue|~; ~|x; ~|~; red|~",
        ],
    ),
    (
        "g.dot",
        "strict graph { p -- q [a=1, b=1, weight=3]; r [label=Rowan]; q -- r; edge [b=9]; q -- p [a=2] }",
        "--keep a,b --vertex-id label",
        "p -- q = 3; q -- Rowan",
        ["a:Int64 b:Int64; 2|1; ~|~", ""],
    ),
    (
        "g.net",
        "*Vertices 2\n2 \"q r\" 0.5 0.25 box ic \"Light Red\"\n1 p 1 0\n*Arcs :1 \"likes\"\n1 2 3 c Blue\n2: 2 1\n*Partition Clan\n*Vertices 2\n4\n5\n",
        "--keep all",
        "p -> q r = 3; q r -> p",
        [
            "relation:Utf8 c:Utf8; likes|Blue; 2|~",
            "x:Float64 y:Float64 shape:Utf8 ic:Utf8 Clan:Int64; 1.0|0.0|~|~|4; 0.5|0.25|box|Light Red|5",
        ],
    ),
];

#[test]
fn attributes_become_properties() {
    for (name, text, flags, edges, expected) in READ {
        let folder = Folder::new();
        folder.put(name, text);
        folder.ok(&format!("rmat-pipe convert {name} {flags} --strict -o read.bin"));
        assert_eq!(edge_list(folder.read("read.bin").unwrap()), *edges, "{text}");
        assert_eq!(properties(folder.read("read.bin").unwrap()), *expected, "{text}");
    }
}

#[test]
fn keep_reads_all_that_the_note_says_it_would() {
    for (name, text, ..) in READ {
        let folder = Folder::new();
        folder.put(name, text);
        let said = folder.both(&format!("rmat-pipe convert {name} -o g.bin")).1;
        let Some((_, rest)) = said.split_once("attributes that are not read: ") else {
            assert!(text.contains("value 3 ] ]"), "{text}");
            continue;
        };
        let names = rest.split_once(" (--keep all reads them)").unwrap().0;
        for flags in ["all", names] {
            let said =
                folder.both(&format!("rmat-pipe convert {name} --keep '{flags}' -o g.bin")).1;
            let kept = properties(folder.read("g.bin").unwrap()).join(" ");
            assert!(
                names.split(", ").all(|name| kept.contains(&format!("{name}:"))),
                "{names}: {kept}"
            );
            assert!(!said.contains("that are not read"), "{said}");
        }
    }
}

#[test]
fn bad_attributes_get_the_place_and_the_remedy() {
    let wide: String = (0..10_000).map(|i| format!("a{i}=1,")).collect();
    let cases: [(&str, String, &str, i32, &[&str]); 9] = [
        (
            "g.graphml",
            GRAPHML.replace(">30<", ">old<"),
            "--keep all",
            1,
            &["line 12", "`age`", "`old`", "NAME:text"],
        ),
        ("g.graphml", GRAPHML.into(), "--keep cost:int", 1, &["line 10", "`2.5`"]),
        ("g.graphml", GRAPHML.into(), "--keep kost", 2, &["g.graphml", "`kost`", "cost"]),
        ("g.graphml", GRAPHML.into(), "--vertex-id nom", 1, &["`nom`", "code"]),
        (
            "g.graphml",
            GRAPHML.replace(">z<", ">12<"),
            "--vertex-id code",
            1,
            &["`1` and `2`", "`12`"],
        ),
        (
            "g.graphml",
            GRAPHML.replace(">z<", &format!(">{}<", "z".repeat(2 << 20))),
            "--keep all",
            1,
            &["line 13", "limit"],
        ),
        ("g.dot", "graph { p [name=x]; q }".into(), "--vertex-id name", 1, &["`q` has no `name`"]),
        ("g.dot", format!("graph {{ p -- q [{wide}] }}"), "--keep all", 1, &["4096", "--keep"]),
        ("g.net", "*Vertices 1000000000000\n1 p 0.5".into(), "--keep all", 1, &["--memory"]),
    ];
    for (name, text, flags, status, words) in cases {
        let folder = Folder::new();
        folder.put(name, text);
        folder.fails(&format!("rmat-pipe convert {name} {flags} -o g.bin"), status, words);
    }
    let folder = Folder::new();
    folder.put("g.graphml", GRAPHML.replace(">30<", ">old<"));
    folder.ok("rmat-pipe convert g.graphml --keep all,age:text -o g.bin");
}

#[test]
fn a_late_value_decides_the_type_of_edges_that_have_spilled() {
    const EDGES: usize = 100_000;
    let folder = Folder::new();
    let padding = "x".repeat(40);
    let edges: String =
        (0..EDGES).map(|i| format!("{} -> 0 [n={i}, s={padding}]\n", i % 10)).collect();
    folder.put("g.dot", format!("digraph {{ {edges} 0 -> 1 [n=0.5, late=true] }}"));
    let read = "rmat-pipe convert g.dot --keep all --memory 16M -o g.bin";
    folder.fails(&format!("{read} --no-spill"), 1, &["--no-spill"]);
    folder.ok(read);
    let rows = (0..EDGES).map(|i| format!("; {i}.0|{padding}|~")).collect::<String>();
    let [on_edges, _] = properties(folder.read("g.bin").unwrap());
    assert!(on_edges == format!("n:Float64 s:Utf8 late:Boolean{rows}; 0.5|~|true"));
}

#[test]
fn what_a_format_cannot_hold_is_said_or_refused() {
    let folder = Folder::new();
    folder.put("in.gml", "graph [ node [ id 0 label \"p\" graphics [ x 1 ] ] edge [ source 0 target 0 key 1 Weight \"a\" day \"2021-03-04\" s \"\" ] ]");
    let convert = "rmat-pipe convert in.gml --columns source,target --keep all,day:date";
    for (suffix, words) in [
        ("graphml", &["`day` (date, written as text)", "`Weight` is not the weight"][..]),
        ("gml", &["`graphics.x` (written as `graphics_x`)", "`key` (written as `key_`)"]),
        ("dot", &["types", "`key` (written as `key_`)", "empty text"]),
        ("net", &["the edge properties key, Weight, day, s", "the vertex properties graphics.x"]),
    ] {
        let said = folder.both(&format!("{convert} -o g.{suffix}")).1;
        assert!(words.iter().all(|word| said.contains(word)), "{said}");
        folder.ok(&format!(
            "rmat-pipe convert g.{suffix} --columns source,target --keep all -o g.bin"
        ));
    }
    folder.put("in.gml", "graph [ node [ id 0 s \"&#0;\" ] ]");
    for suffix in ["graphml", "gexf", "gml", "dot"] {
        let output = format!("in.gml --keep all -o bad.{suffix}");
        folder.fails(&format!("rmat-pipe convert {output}"), 1, &["`s`", "properties --drop"]);
        folder.ok(&format!("rmat-pipe properties --drop s {output}"));
    }
}

#[test]
fn edges_with_keys_need_memory_only_if_one_is_named_twice() {
    let folder = Folder::new();
    let edges: String = (0..40_000)
        .map(|i| format!("{} -- {} [key={}]\n", i % 200, i / 200, u8::from(i % 200 < i / 200)))
        .collect();
    folder.put("once.dot", format!("graph {{ {edges} }}"));
    folder.put("twice.dot", format!("graph {{ {edges} 0 -- 0 [key=0] }}"));
    let roomy = folder.ok("rmat-pipe convert twice.dot --to el");
    assert_eq!(roomy.lines().count(), 40_000);
    assert!(folder.ok("rmat-pipe convert once.dot --memory 16M --to el") == roomy);
    folder.fails("rmat-pipe convert twice.dot --memory 16M --to el", 1, &["twice", "--memory"]);
}
