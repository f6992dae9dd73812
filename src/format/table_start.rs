//! What the start of a table shows, before any of it is read.

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum RowKind {
    #[default]
    Data,
    /// It is words in a spreadsheet, as the later rows are.
    Unclear,
    /// It has words where the later rows have numbers, or names that go together.
    LikelyHeader,
    /// It has the usual names of ends or those of `--columns`, or the format has a schema.
    Header,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct TableStart {
    pub first_row: RowKind,
    /// Of the first row.
    pub fields: Vec<String>,
    /// The first row as it is written; empty unless the table is text.
    pub line: Vec<u8>,
    /// Whether a comment above the rows has a word for each column.
    pub has_commented_header: bool,
    /// The number of fields in most rows; 0 if there are no rows.
    pub width: usize,
    /// Whether a row follows the first.
    pub has_more_rows: bool,
    /// Whether the lines are sentences rather than rows.
    pub is_prose: bool,
}

impl TableStart {
    pub fn of_schema(schema: &arrow_schema::Schema) -> Self {
        let fields: Vec<String> =
            schema.fields().iter().map(|field| field.name().clone()).collect();
        let (first_row, width) = (RowKind::Header, fields.len());
        Self { first_row, fields, width, has_more_rows: true, ..Self::default() }
    }
}
