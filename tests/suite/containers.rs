//! Workbooks and MATLAB files that are spelled out here. `python/tests` has those of openpyxl and SciPy.

use crate::support::*;
use std::io::Write;

/// The rows of a sheet's XML. A cell is a number, an error or text.
pub fn rows(text: &str) -> String {
    let cell = |(column, value): (u8, &str), row: usize| {
        let place = format!("r=\"{}{row}\"", char::from(column));
        match value {
            "" => String::new(),
            _ if value.parse::<f64>().is_ok() => format!("<c {place}><v>{value}</v></c>"),
            "#N/A" => format!("<c {place} t=\"e\"><v>{value}</v></c>"),
            _ => format!("<c {place} t=\"inlineStr\"><is><t>{value}</t></is></c>"),
        }
    };
    let row = |(row, line): (usize, &str)| {
        let cells: String = (b'A'..).zip(line.split('|')).map(|value| cell(value, row)).collect();
        format!("<row r=\"{row}\">{cells}</row>")
    };
    (1..).zip(text.lines()).map(row).collect()
}

/// A workbook of sheets with these names and rows.
pub fn workbook(sheets: &[(&str, &[u8])]) -> Vec<u8> {
    const KIND: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    let mut add = |name: &str, parts: &[&[u8]]| {
        let stored = zip::write::SimpleFileOptions::DEFAULT
            .compression_method(zip::CompressionMethod::Stored);
        zip.start_file(name, stored).unwrap();
        zip.write_all(&parts.concat()).unwrap();
    };
    let link = |id: usize, kind: &str, to: &str| {
        format!("<Relationship Id=\"r{id}\" Type=\"{KIND}/{kind}\" Target=\"{to}\"/>")
    };
    let (mut listed, mut links) = (String::new(), String::new());
    for (id, (name, rows)) in sheets.iter().enumerate() {
        listed += &format!("<sheet name=\"{name}\" sheetId=\"{id}\" r:id=\"r{id}\"/>");
        links += &link(id, "worksheet", &format!("worksheets/{id}.xml"));
        add(
            &format!("xl/worksheets/{id}.xml"),
            &[b"<worksheet><sheetData>", rows, b"</sheetData></worksheet>"],
        );
    }
    add(
        "xl/workbook.xml",
        &[format!("<workbook xmlns:r=\"{KIND}\"><sheets>{listed}</sheets></workbook>").as_bytes()],
    );
    for (name, links) in [
        ("xl/_rels/workbook.xml.rels", links),
        ("_rels/.rels", link(0, "officeDocument", "xl/workbook.xml")),
    ] {
        add(name, &[b"<Relationships>", links.as_bytes(), b"</Relationships>"]);
    }
    zip.finish().unwrap().into_inner()
}

fn put_workbook(folder: &Folder, sheets: &[(&str, &str)]) {
    let xml = Vec::from_iter(sheets.iter().map(|(_, text)| rows(text)));
    folder.put(
        "g.xlsx",
        workbook(&Vec::from_iter(
            sheets.iter().zip(&xml).map(|(sheet, xml)| (sheet.0, xml.as_bytes())),
        )),
    );
}

fn edges(folder: &Folder, input: &str) -> String {
    folder.ok(&format!("rmat-pipe convert {input} --strict -o g.bin"));
    edge_list(folder.read("g.bin").unwrap())
}

#[test]
#[cfg_attr(not(feature = "xlsx"), ignore = "needs the feature xlsx")]
fn a_sheet_is_recognised_as_a_table_is() {
    let folder = Folder::new();
    for (sheet, expected) in [
        ("1|2\n2|0", "1 -> 2; 2 -> 0"),
        ("\n||Target|Source|Weight\n||a, b|#c|0.5\n\n||=x|NA|2", "#c -> a, b = 0.5; NA -> =x = 2"),
        ("|a|b\na|0|3\nb|1|0", "a -> b = 3; b -> a"),
    ] {
        put_workbook(&folder, &[("Sheet1", sheet), ("Sheet2", "")]);
        assert_eq!(edges(&folder, "g.xlsx"), expected);
        assert_eq!(edges(&folder, "< g.xlsx"), expected);
    }
    for (sheet, words) in [
        ("src|dst\na|b\n\nb|#N/A", ["line 4", "#N/A"]),
        ("src|dst\n1|2\n1.23456789012346E+18|2", ["line 3", "1.23456789012346E"]),
    ] {
        put_workbook(&folder, &[("Sheet1", sheet)]);
        folder.fails("rmat-pipe convert g.xlsx --strict -o g.bin", 1, &words);
    }
}

#[test]
#[cfg_attr(not(feature = "xlsx"), ignore = "needs the feature xlsx")]
fn member_chooses_a_sheet_and_damage_is_seen() {
    let folder = Folder::new();
    put_workbook(&folder, &[("2020", "0|1"), ("2021", "1|2")]);
    folder.fails("rmat-pipe convert g.xlsx -o g.bin", 1, &["--member", "2020, 2021"]);
    assert_eq!(edges(&folder, "g.xlsx --member 2021"), "1 -> 2");
    put_workbook(&folder, &[("Nodes", "id|age\nb|3\na|4"), ("Edges", "src|dst\na|b")]);
    folder.ok("python3 -m zipfile -c all.zip g.xlsx");
    assert_eq!(edges(&folder, "all.zip --member g.xlsx"), "a -> b");
    let script =
        "rmat-pipe convert g.xlsx --vertex-table g.xlsx -o e.csv --vertex-file v.csv; cat v.csv";
    assert_eq!(folder.ok(script), "id,age\nb,3\na,4\n");
    folder.ok("LC_ALL=C sed -i 's|<t>a</t>|<t>z</t>|' g.xlsx");
    folder.fails("rmat-pipe convert g.xlsx -o g.bin", 1, &["checksum"]);
}

fn element(kind: u32, content: &[u8]) -> Vec<u8> {
    let mut bytes = [bytemuck::cast_slice(&[kind, content.len() as u32]), content].concat();
    bytes.resize(bytes.len().next_multiple_of(8), 0);
    bytes
}

fn integers(values: &[u32]) -> Vec<u8> {
    element(5, bytemuck::cast_slice(values))
}

fn doubles(values: &[f64]) -> Vec<u8> {
    element(9, bytemuck::cast_slice(values))
}

fn variable(flags: u32, name: &str, sizes: [u32; 2], content: &[Vec<u8>]) -> Vec<u8> {
    let head = [
        element(6, bytemuck::cast_slice(&[flags, 0])),
        integers(&sizes),
        element(1, name.as_bytes()),
    ];
    element(14, &[head.concat(), content.concat()].concat())
}

fn mat_file(version: u8, variables: &[Vec<u8>]) -> Vec<u8> {
    [
        format!("{:124}", "MATLAB 5.0 MAT-file").into_bytes(),
        vec![0, version, b'I', b'M'],
        variables.concat(),
    ]
    .concat()
}

/// `Problem.A` has room for an entry more than it has. `mask` is logical, as MATLAB stores those.
pub fn problem() -> Vec<u8> {
    let matrix = variable(
        5,
        "",
        [3, 3],
        &[integers(&[2, 0, 9]), integers(&[0, 1, 2, 2]), doubles(&[0.5, 2.0, 9.0])],
    );
    let fields = [
        integers(&[4]),
        element(1, b"A\0\0\0xy\0\0"),
        matrix,
        variable(6, "", [1, 3], &[element(2, &[7, 8, 9])]),
    ];
    let mask =
        variable(0x205, "mask", [2, 2], &[integers(&[1]), integers(&[0, 1, 1]), element(9, &[1])]);
    mat_file(
        1,
        &[
            variable(2, "Problem", [1, 1], &fields),
            mask,
            variable(6, "dense", [2, 2], &[doubles(&[0.0, 0.0, 1.0, 0.0])]),
        ],
    )
}

#[test]
fn a_matlab_file_gives_the_matrix_that_is_meant() {
    let folder = Folder::new();
    folder.put("g.mat", problem());
    assert_eq!(edges(&folder, "g.mat"), "2 -> 0 = 0.5; 0 -> 1 = 2");
    assert_eq!(edges(&folder, "g.mat --member mask"), "1 -> 0");
    assert_eq!(folder.ok("rmat-pipe convert g.mat --member dense --to el"), "0 1\n");
    let script = "rmat-pipe convert g.mat --keep xy:int -o e.csv --vertex-file v.csv; cat v.csv";
    assert_eq!(folder.ok(script), "id,xy\n0,7\n1,8\n2,9\n");
    folder.fails("rmat-pipe convert g.mat --member B -o g.bin", 1, &["Problem.A (3 x 3), mask"]);
    folder.put("g.mat", mat_file(2, &[]));
    folder.fails("rmat-pipe convert g.mat -o g.bin", 1, &["7.3", "-v7"]);
    folder.put(
        "g.mat",
        mat_file(
            1,
            &[variable(5, "A", [2, 2], &[integers(&[2]), integers(&[0, 1, 1]), doubles(&[1.0])])],
        ),
    );
    folder.fails("rmat-pipe convert g.mat -o g.bin", 1, &["g.mat"]);
}
