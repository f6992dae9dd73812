//! How the rows of a text are written, apart from what they mean.

use super::lines::is_content;

/// A few bytes of punctuation.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Marks {
    bytes: [u8; 8],
    len: u8,
}

impl Marks {
    /// As a separator, any run of spaces and tabs.
    pub const BLANKS: Self = Self::of(b" ");
    pub const TAB: Self = Self::of(b"\t");
    pub const COMMA: Self = Self::of(b",");
    pub const ARROW: Self = Self::of(b"->");
    /// An undirected edge.
    pub const DASHES: Self = Self::of(b"--");
    pub const USUAL_COMMENTS: Self = Self::of(b"#%");

    /// Of at most eight bytes.
    pub const fn of(marks: &[u8]) -> Self {
        let mut bytes = [0; 8];
        bytes.split_at_mut(marks.len()).0.copy_from_slice(marks);
        Self { bytes, len: marks.len() as u8 }
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes[..self.len.into()]
    }

    pub fn single(self) -> Option<u8> {
        (self.len == 1).then_some(self.bytes[0])
    }

    /// The value of `--separator`.
    pub fn parse_separator(text: &str) -> Result<Self, String> {
        match text {
            "space" => Ok(Self::BLANKS),
            "tab" | "\\t" => Ok(Self::TAB),
            "comma" => Ok(Self::COMMA),
            _ if (1..=8).contains(&text.len()) && !text.contains(['"', '\n', '\r']) => {
                let inner = text.trim_matches(' ');
                Ok(if inner.is_empty() { Self::BLANKS } else { Self::of(inner.as_bytes()) })
            }
            _ => Err("expected space, tab, comma, or up to 8 bytes without a quote".to_string()),
        }
    }

    /// The value of `--comment`.
    pub fn parse_comments(text: &str) -> Result<Self, String> {
        match text {
            "none" => Ok(Self::of(b"")),
            _ if text.is_ascii() && (1..=8).contains(&text.len()) => Ok(Self::of(text.as_bytes())),
            _ => Err("expected none, or up to 8 ASCII characters, such as '#%'".to_string()),
        }
    }

    /// As `--separator` takes it in a shell.
    pub fn as_flag(self) -> String {
        match self {
            Self::BLANKS => "space".into(),
            Self::TAB => "tab".into(),
            Self::COMMA => "comma".into(),
            _ => shell_word(&String::from_utf8_lossy(self.bytes())),
        }
    }
}

/// Quoted if a shell needs that.
pub fn shell_word(text: &str) -> String {
    let text = text.replace(char::is_control, "\u{fffd}");
    match text.chars().all(|c| c.is_alphanumeric() || "_,.".contains(c)) {
        true => text,
        false => format!("'{}'", text.replace('\'', r"'\''")),
    }
}

#[derive(Clone, Copy)]
pub struct Syntax {
    pub separator: Marks,
    /// Each of these starts a comment line.
    pub comments: Marks,
    /// Whether `{...}` and `(...)` are single fields, as NetworkX writes attributes and tuples.
    pub brackets_group: bool,
    /// Whether each row is a tuple or a list, as in `(0, 1),` or `['a', 'b']`.
    pub wrapped: bool,
    /// What ends each row.
    pub terminator: Option<u8>,
}

impl Syntax {
    pub const fn with(separator: Marks) -> Self {
        Self {
            separator,
            comments: Marks::USUAL_COMMENTS,
            brackets_group: false,
            wrapped: false,
            terminator: None,
        }
    }

    pub fn is_content(&self, line: &[u8]) -> bool {
        is_content(line, self.comments.bytes())
    }

    /// Whether a comment has the look of a row that starts with a name such as `#rust`.
    pub fn starts_with_tag(&self, line: &[u8]) -> bool {
        matches!(line, [b'#', next, ..] if next.is_ascii_alphabetic())
            && self.separator != Marks::BLANKS
            && memchr::memmem::find(line, self.separator.bytes()).is_some()
    }

    /// What a quoted field may follow, so that line breaks in it can be told from others.
    pub fn before_a_field(&self) -> Option<u8> {
        self.separator.bytes().last().copied()
    }

    /// A row without what surrounds its fields.
    pub fn inner<'a>(&self, line: &'a [u8]) -> &'a [u8] {
        if self.terminator.is_none() && !self.wrapped {
            return line;
        }
        let line = line.trim_ascii();
        let line = self.terminator.and_then(|end| line.strip_suffix(&[end])).unwrap_or(line);
        match line.trim_ascii() {
            [b'(', inner @ .., b')'] | [b'[', inner @ .., b']'] | [b'{', inner @ .., b'}']
                if self.wrapped =>
            {
                inner
            }
            line => line,
        }
    }
}
