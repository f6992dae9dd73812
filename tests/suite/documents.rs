//! GraphML, GML, GEXF, Pajek, DOT and Neo4j's CSV.

use crate::support::*;

const SUFFIXES: [&str; 5] = ["graphml", "gml", "gexf", "net", "dot"];

/// The file's name, its text, and its edges.
pub const READ: &[(&str, &str, &str)] = &[
    (
        "g.graphml",
        "<graphml><key id='a' for='all' attr.name='weight'><default>3</default></key><graph edgedefault='undirected'><edge source='p' target='q&amp;'/><edge source='p' target='p' directed='true'><data key='a'><![CDATA[ 4]]>&#46;5 </data></edge><node id='p'><graph edgedefault='directed'><node id='q&#38;'/></graph></node></graph></graphml>",
        "p -> q& = 3; q& -> p = 3; p -> p = 4.5",
    ),
    (
        "g.graphml",
        "<graphml><graph edgedefault='directed'><node id='1'/><node id='2'/><node id='0'/><edge source='2' target='0'/></graph></graphml>",
        "2 -> 0",
    ),
    (
        "g.gexf",
        "<gexf><graph defaultedgetype='mutual'><nodes><node id='p'><nodes><node id='q'/></nodes></node></nodes><edges><edge source='p' target='q' weight='2'/><edge source='q' target='q' type='directed'/></edges></graph></gexf>",
        "p -> q = 2; q -> p = 2; q -> q",
    ),
    (
        "g.gml",
        "Creator \"x\" graph [ edge [ source 07 target 3 value 2 ] node [ id 3 label \"&Auml;&#x4e2d;&x\" ] node [ id 7 label \"q\" ] directed 1 ]",
        "q -> Ä中&x = 2",
    ),
    (
        "g.gml",
        "graph [ node [ id 3 label \"p\" ] node [ id 7 label \"p\" ] edge [ source 3 target 7 weight 1e-2 value 9 ] ]",
        "3 -- 7 = 0.01",
    ),
    (
        "g.net",
        "*Network n\n*Vertices 3\n2 \"q r\" 0.1 0.2\n1 p\n3 s\n*Arcs\n*Edges\n1 2 c Blue\n\n2: 3 2 5\n*Partition x\n*Vertices 3\n1\n1\n2\n",
        "p -- q r; q r -- s = 5",
    ),
    (
        "g.net",
        "*vertices 3\r*edgeslist\r1 2\r*matrix\r0 0 2\r0 0 0\r0 0 0\r",
        "0 -> 1; 1 -> 0; 0 -> 2 = 2",
    ),
    ("g.net", "A title\n*Vertices 3 1\n*Matrix\n0 1\n", "0 -- 2"),
    ("g.net", "4 5\n5 6\n", "4 -> 5; 5 -> 6"),
    (
        "g.dot",
        "/* a */ DiGraph g { rankdir=LR // b\n edge [weight=2] p:n -> {q \"r\" + \"s\"} -> <t> [color=red]; subgraph { edge [weight=3] t -> p } \"edge\" -> \"\\\"\" }",
        "p -> q = 2; p -> rs = 2; q -> t = 2; rs -> t = 2; t -> p = 3; edge -> \" = 2",
    ),
    ("g.dot", "digraph g{ graph [rankdir=LR] p -> q }", "p -> q"),
    ("g.dot", "graph { subgraph s { p } q -- subgraph s { r } }", "p -- q; q -- r"),
    (
        "g.dot",
        "strict graph { p -- q [weight=9]; q -- p [weight=2.5]; p -- q; r -- p; edge [weight=7]; p -- r; r -- r }",
        "p -- q = 2.5; p -- r; r -- r = 7",
    ),
    (
        "g.dot",
        "graph { p -- q [key=1, weight=2]; p -- q; q -- p [key=1, weight=3]; edge [weight=4, key=5] p -- q [key=1]; p -- q [key=2]; q -- r; q -- r }",
        "p -- q = 3; p -- q; p -- q = 4; q -- r = 4; q -- r = 4",
    ),
    ("g.dot", "digraph { p -> q -> p -> q [key=\"\"] }", "p -> q; q -> p"),
    (
        "g.dot",
        "digraph { edge [weight=5]; p -> q [weight=2][weight=\"\"]; { edge [weight=\"\"] q -> r } r -> p }",
        "p -> q; q -> r; r -> p = 5",
    ),
    ("g.dot", "strict digraph { p -> q [weight=2]; p -> q [weight=\"\"] }", "p -> q"),
    (
        "g.dot",
        "digraph { subgraph s { p } -> x -> subgraph s { q }; subgraph s { r } }",
        "p -> x; q -> x; x -> p; x -> q",
    ),
    ("g.dot", "digraph { p -> q [weight=2, Weight=heavy] }", "p -> q = 2"),
    (
        "g.graphml",
        "<graphml><graph edgedefault='directed'><key id='d' for='edge' attr.name='weight'/><node id='p'/><edge source='p' target='p'><data key='d'>2</data></edge></graph></graphml>",
        "p -> p = 2",
    ),
    (
        "g.graphml",
        "<x:graphml xmlns:x='http://graphml.graphdrawing.org/xmlns'><x:key id='a' for='edge' attr.name='weight'/><x:key id='b' for='edge' attr.name='WEIGHT'/><x:key id='a' for='node' attr.name='size'/><x:graph edgedefault='directed'><x:node id='p'/><x:edge source='p' target='p'><x:data key='a'>-0x1.4p+1</x:data><x:data key='b'>7</x:data></x:edge><x:edge source='p' target='p'><x:data key='b'>7</x:data></x:edge></x:graph></x:graphml>",
        "p -> p = -2.5; p -> p",
    ),
    (
        "g.gexf",
        "<gexf><graph><attributes class='edge'><attribute id='0' title='Weight'/></attributes><nodes><node id='p'/></nodes><edges><edge source='p' target='p' weight='2'><attvalues><attvalue for='0' value='9'/></attvalues></edge></edges></graph></gexf>",
        "p -- p = 2",
    ),
    (
        "g.gml",
        "graph [ node [ id 0 label \"&Omega;&hearts;&yuml;&OElig;&nope;\" ] edge [ source 0 target 0 weight 2 Weight 3 ] ]",
        "Ω♥ÿŒ&nope; -- Ω♥ÿŒ&nope; = 2",
    ),
];

#[test]
fn each_grammar_is_read_by_its_suffix_and_by_its_content() {
    for (name, text, edges) in READ {
        let folder = Folder::new();
        folder.put(name, text);
        for read in
            [format!("rmat-pipe convert {name}"), format!("gzip < {name} | rmat-pipe convert")]
        {
            folder.ok(&format!("{read} --strict -o read.bin"));
            assert_eq!(edge_list(folder.read("read.bin").unwrap()), *edges, "{text}");
        }
    }
}

#[test]
fn bad_input_gets_its_line_and_cause() {
    let graphml = |body: &str| format!("<graphml><graph edgedefault='directed'>\n{body}");
    let many = (0..5000).map(|i| format!("v{i} ")).collect::<String>();
    let cases = [
        ("g.graphml", graphml("<hyperedge/>"), "hyperedge"),
        ("g.graphml", graphml("<edge source='p'/>"), "target"),
        ("g.graphml", graphml("<xi:include href='more.xml'/>"), "not fetched"),
        ("g.graphml", graphml("<node id='p'></edge>"), "well-formed"),
        ("g.graphml", graphml("<node id='p'/>"), "ends before"),
        ("g.graphml", graphml(&"<a>".repeat(200)), "limit"),
        ("g.graphml", graphml(&format!("<node id='{}", "p".repeat(17 << 20))), "limit"),
        (
            "g.graphml",
            format!("<!DOCTYPE graphml [<!ENTITY e SYSTEM 'other.xml'>]>{}", graphml("&e;")),
            "entity",
        ),
        (
            "g.graphml",
            format!("<!DOCTYPE graphml [<!ENTITY e 'p'>]>{}", graphml("<node id='&e;'/>")),
            "entity",
        ),
        (
            "g.gexf",
            "<gexf><graph><edges>\n<edge source='p' target='q' weight='much'/>".into(),
            "much",
        ),
        ("g.gml", "graph [\nedge [ source 1 ] ]".into(), "target"),
        ("g.gml", format!("graph [\n{}", "a [ ".repeat(200)), "limit"),
        ("g.net", "*Vertices 2\n3 p".into(), "outside"),
        ("g.net", "*Vertices 2\n*Matrix".into(), "cells"),
        ("g.dot", "graph {\np -> q }".into(), "`--`"),
        ("g.dot", "graph {\n2p -- q }".into(), "quotes"),
        ("g.dot", format!("graph {{\n{}", "{".repeat(200)), "limit"),
        ("g.dot", format!("graph {{\n{{{many}}} -- {{{many}}} }}"), "limit"),
    ];
    for (name, text, word) in cases {
        let folder = Folder::new();
        folder.put(name, text);
        folder.fails(&format!("rmat-pipe convert {name} -o g.bin"), 1, &[name, "line 2", word]);
    }
}

#[test]
fn doubts_are_warnings() {
    let cases = [
        ("graph [ node [ id 1 ] edge [ source 1 target 2 ] ]", "not declared"),
        ("graph [ node [ id 1 ] node [ id 1 ] ]", "same id"),
        ("graph { p } graph { q }", "several graphs"),
        ("graph { p -- q [weight=2]; q -- r [Weight=3] }", "--columns source,target,weight"),
        ("graph [ node [ id 1 ] edge [ source 1 target 1 weight 2 weight 3 ] ]", "several weights"),
        ("*Vertices 3\n1 2\n2 3\n", "*Arcs"),
    ];
    for (text, word) in cases {
        let folder = Folder::new();
        folder.put("g", text);
        folder.fails("rmat-pipe convert g --strict -o g.bin", 1, &["warning", word]);
    }
}

#[test]
fn the_weight_can_be_another_attribute() {
    let folder = Folder::new();
    folder.put("g.dot", "digraph { 0 -> 1 [weight=2, len=5, color=red] }");
    let (edges, said) = folder.both("rmat-pipe convert g.dot --columns source,target,len --to el");
    assert_eq!(edges, "0 1 5\n");
    assert!(said.contains("not read: weight, color"), "{said}");
    assert_eq!(folder.ok("rmat-pipe convert g.dot --columns 1,2 --to el"), "0 1\n");
    folder.fails("rmat-pipe convert g.dot --columns 1,2,cost --to el", 1, &["cost", "len"]);
    folder.fails("rmat-pipe convert g.dot --columns target,source --to el", 2, &["--columns"]);
}

#[test]
fn a_declared_encoding_is_honoured() {
    let folder = Folder::new();
    folder.put("g.graphml", b"<?xml version='1.0' encoding='ISO-8859-5'?><graphml><graph edgedefault='directed'><node id='\xd0'/><edge source='\xd0' target='\xd0'/></graph></graphml>");
    assert_eq!(folder.ok("rmat-pipe convert g.graphml --strict --to el"), "\u{430} \u{430}\n");
}

#[test]
fn a_name_stays_text_or_is_refused() {
    let names = [
        "a \"b\"",
        "<c> &amp; d'",
        "e\\f",
        "g\\",
        "h\\\"",
        "i\nj\r",
        "\tk ",
        "graph",
        "*Arcs",
        "%l",
        "007",
        "]",
        "ß中🌲",
        "\u{1}",
    ];
    for suffix in SUFFIXES {
        let mut refused = Vec::new();
        for name in names {
            let folder = Folder::new();
            folder.put("in.csv", format!("src,dst\nz,\"{}\"\n", name.replace('"', "\"\"")));
            let write = format!("rmat-pipe convert in.csv --names -o g.{suffix}");
            if folder.run(&write).status.success() {
                assert_eq!(
                    folder.read(&format!("g.{suffix}")).unwrap().description().names().unwrap(),
                    ["z", name]
                );
                continue;
            }
            refused.push(name);
            folder.fails(&write, 2, &["--map"]);
            folder.ok(&format!("{write} --map map.csv"));
            assert_eq!(edge_list(folder.read(&format!("g.{suffix}")).unwrap()), "0 -> 1");
        }
        let expected: &[&str] = match suffix {
            "gml" => &[],
            "net" => &["a \"b\"", "g\\", "h\\\"", "i\nj\r", "\u{1}"],
            "dot" => &["g\\", "h\\\"", "%l"],
            _ => &["\u{1}"],
        };
        assert_eq!(refused, expected, "{suffix}");
    }
}

#[test]
fn neo4j_gets_headers_and_id_spaces() {
    let folder = Folder::new();
    let text = |name: &str| String::from_utf8(folder.get(name)).unwrap();
    folder.put("in.csv", "src,dst,weight\np,\"q,r\",0.5\n=s,p,2\n");
    folder.ok("rmat-pipe convert in.csv --to neo4j -o e.csv --vertex-file v.csv");
    assert_eq!(
        text("e.csv"),
        ":START_ID,:END_ID,:TYPE,weight:double\np,\"q,r\",EDGE,0.5\n=s,p,EDGE,2.0\n"
    );
    assert_eq!(text("v.csv"), "id:ID,:LABEL\np,Vertex\n\"q,r\",Vertex\n=s,Vertex\n");
    assert_eq!(edge_list(folder.read("e.csv").unwrap()), "p -> q,r = 0.5; =s -> p = 2");

    folder.fails(
        "rmat-pipe 'bipartite in.csv | undirect --both-directions --to neo4j'",
        1,
        &["right side"],
    );
    for read in ["rmat-pipe convert in.csv --sides", "rmat-pipe bipartite in.csv --sides"] {
        folder.ok(&format!("{read} --to neo4j -o e.csv --vertex-file v.csv"));
        assert!(
            text("e.csv")
                .starts_with(":START_ID(Left),:END_ID(Right),:TYPE,weight:double\np,\"q,r\"")
        );
        assert_eq!(text("v.csv"), "id:ID(Left),:LABEL\np,Left\n=s,Left\n");
        assert_eq!(text("v-right.csv"), "id:ID(Right),:LABEL\n\"q,r\",Right\np,Right\n");
        assert_eq!(folder.json("rmat-pipe stats --json e.csv")["vertices"], 4);
    }
}
