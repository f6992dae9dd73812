//! What the names of columns say.

const SOURCES: &[&str] = &[
    "src",
    "source",
    "from",
    "srcid",
    "sourceid",
    "fromid",
    "fromnodeid",
    "sourcenode",
    "startid",
    "node1",
    "srcname",
    "fromnodename",
];
const TARGETS: &[&str] = &[
    "dst",
    "target",
    "to",
    "dest",
    "destination",
    "dstid",
    "targetid",
    "toid",
    "tonodeid",
    "targetnode",
    "endid",
    "node2",
    "dstname",
    "tonodename",
];
const WEIGHTS: &[&str] = &["weight", "weights", "w", "edgeweight", "weightdouble"];
/// Names of the column that identifies a vertex in a table of vertices, the likeliest first.
const VERTEX_IDS: &[&str] =
    &["id", "nodeid", "vertexid", "vid", "node", "vertex", "index", "name", "key", "label"];
/// Measures that are the weight where nothing else is.
const MEASURES: &[&str] = &["value", "cost", "capacity", "length", "distance"];
const ROW_NUMBERS: &[&str] = &["", "id", "index", "unnamed0"];
const TIMES: &[&str] = &["ts", "unixts", "t", "year", "day", "when"];

/// Words that tell a source's column from a target's, as in `from_node` and `to_node`.
const DIRECTIONS: &[(&str, &str)] = &[
    ("source", "target"),
    ("source", "dest"),
    ("source", "destination"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("src", "trg"),
    ("from", "to"),
    ("start", "end"),
    ("origin", "destination"),
    ("origin", "dest"),
    ("orig", "dest"),
    ("init", "term"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("subject", "object"),
    ("citing", "cited"),
    ("follower", "followee"),
];
/// Marks that tell two ends apart but give no direction, so that the first column is the source.
const TWINS: &[(&str, &str)] = &[
    ("1", "2"),
    ("a", "b"),
    ("u", "v"),
    ("i", "j"),
    ("head", "tail"),
    ("row", "col"),
    ("", "1"),
    ("", ""),
];
/// Words that show a pair of columns to hold vertices, where it could also hold dates or places.
const VERTEX_STEMS: &[&str] = &[
    "id",
    "node",
    "vertex",
    "name",
    "index",
    "idx",
    "gene",
    "interactor",
    "protein",
    "user",
    "account",
    "address",
];
const PEOPLE: &[&str] = &[
    "user", "customer", "author", "actor", "person", "reviewer", "member", "student", "buyer",
    "uid",
];
const THINGS: &[&str] = &[
    "item", "movie", "product", "film", "book", "paper", "song", "track", "artist", "business",
    "isbn", "asin", "group", "tag", "course", "anime", "iid",
];

/// Further kinds, which show two sides but are too common to tell which columns are the ends.
const OTHER_KINDS: &[&str] = &["order", "forum", "post", "comment", "store", "category", "topic"];

/// A column name without case, blanks and punctuation, nor the type and id space that Neo4j adds.
pub fn plain(name: &str) -> String {
    let upper = name.to_ascii_uppercase();
    let name = match name.split_once(':') {
        _ if upper.contains(":START_ID") => "startid",
        _ if upper.contains(":END_ID") => "endid",
        Some((property, _)) if !property.is_empty() => property,
        _ => name,
    };
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

pub fn is_time(name: &str) -> bool {
    let name = plain(name);
    name.contains("time") || name.contains("date") || TIMES.contains(&name.as_str())
}

/// The id space in Neo4j's `:START_ID(Person)`.
pub fn id_space(name: &str) -> Option<&str> {
    let start = name.to_ascii_uppercase().find("_ID(")? + "_ID(".len();
    Some(name[start..].split_once(')')?.0)
}

/// A header's names, made plain.
pub struct Names<'a> {
    pub written: &'a [String],
    plain: Vec<String>,
}

impl<'a> Names<'a> {
    /// Pairs are looked for among this many columns.
    const SEARCHED: usize = 64;

    pub fn new(written: &'a [String]) -> Self {
        Self { written, plain: written.iter().map(|name| plain(name)).collect() }
    }

    pub fn find(&self, names: &[&str]) -> Option<usize> {
        names.iter().find_map(|name| self.plain.iter().position(|column| column == name))
    }

    /// The ends, by names that no vertex is likely to have.
    pub fn usual_ends(&self) -> Option<(usize, usize)> {
        self.find(SOURCES).zip(self.find(TARGETS))
    }

    /// Whether they name the two ends of an edge, in any way that is known.
    pub fn are_of_edges(&self) -> bool {
        self.usual_ends().or_else(|| self.paired_ends()).is_some()
    }

    /// The column that identifies a vertex, by Neo4j's `:ID` or a usual name. With no names of
    /// ends beside it, the table is one of vertices.
    pub fn vertex_id(&self) -> Option<usize> {
        let is_marked = |name: &String| {
            let upper = name.to_ascii_uppercase();
            upper.ends_with(":ID") || upper.contains(":ID(")
        };
        self.written.iter().position(is_marked).or_else(|| self.find(VERTEX_IDS))
    }

    /// Whether the first column only numbers the rows.
    pub fn starts_with_row_number(&self) -> bool {
        self.plain.first().is_some_and(|name| ROW_NUMBERS.contains(&name.as_str()))
    }

    /// What two names have in common, if they differ only by one of `markers`.
    fn stem(&self, (a, b): (usize, usize), markers: &[(&str, &str)]) -> Option<&str> {
        let (a, b) = (&self.plain[a], &self.plain[b]);
        // `person1id`, `person2id`
        let inner = a.strip_suffix("id").zip(b.strip_suffix("id"));
        let is_marked_inside = |&(first, second): &(&str, &str)| {
            inner.is_some_and(|(a, b)| {
                !first.is_empty()
                    && a.strip_suffix(first)
                        .is_some_and(|own| own.len() > 2 && Some(own) == b.strip_suffix(second))
            })
        };
        if markers.iter().any(is_marked_inside) {
            return Some("id");
        }
        markers.iter().find_map(|&(first, second)| {
            let pairs = [
                (a.strip_prefix(first), b.strip_prefix(second)),
                (a.strip_suffix(first), b.strip_suffix(second)),
            ];
            pairs.into_iter().find_map(|(own, other)| own.filter(|_| own == other && !a.is_empty()))
        })
    }

    /// Which of `kinds` a column is named as.
    fn kind_of(&self, column: usize, kinds: &[&'static str]) -> Option<&'static str> {
        let rest = |kind: &str| self.plain[column].strip_prefix(kind);
        kinds
            .iter()
            .copied()
            .find(|kind| rest(kind).is_some_and(|rest| ["", "s", "id", "idx"].contains(&rest)))
    }

    /// Whether two columns that are read as the ends may have two sets of vertices.
    pub fn suggest_two_sides(&self, src: usize, dst: usize) -> bool {
        // Two words for people, as in `buyer` and `member`, may well be one set.
        let kind = |column| {
            let thing = self.kind_of(column, THINGS).or(self.kind_of(column, OTHER_KINDS));
            thing.or(self.kind_of(column, PEOPLE).map(|_| "person"))
        };
        self.are_two_kinds(src, dst) || kind(src).zip(kind(dst)).is_some_and(|(a, b)| a != b)
    }

    /// Whether the two columns are named as different kinds of thing.
    fn are_two_kinds(&self, src: usize, dst: usize) -> bool {
        let is = |column: usize, kinds: &[&'static str]| self.kind_of(column, kinds).is_some();
        // LDBC names an end by its type.
        let typed = [src, dst].map(|column| {
            self.written[column].strip_suffix(".id").map(|kind| kind.trim_end_matches(['1', '2']))
        });
        is(src, PEOPLE) && is(dst, THINGS)
            || is(src, THINGS) && is(dst, PEOPLE)
            || matches!(typed, [Some(a), Some(b)] if a != b)
    }

    /// The columns that give the type of each end, as `start_vertex_type` and `end_vertex_type`.
    pub fn types_of_ends(&self) -> Option<(usize, usize)> {
        let count = self.plain.len().min(Self::SEARCHED);
        let mut pairs = (0..count).flat_map(|a| (0..count).map(move |b| (a, b)));
        pairs.find(|&pair| self.stem(pair, DIRECTIONS).is_some_and(|stem| stem.ends_with("type")))
    }

    /// The ends of a row that is known to be a header, by names that go together.
    pub fn paired_ends(&self) -> Option<(usize, usize)> {
        let count = self.plain.len().min(Self::SEARCHED);
        let first = usize::from(count > 2 && self.starts_with_row_number());
        let fits = |(a, b): (usize, usize), anywhere: bool| {
            let stem = self.stem((a, b), DIRECTIONS).or(self.stem((a, b), TWINS).filter(|_| a < b));
            let stem = stem.or(self.stem((b, a), &[("head", "tail")]).filter(|_| a < b));
            let is_of_vertices = |stem: &str| match stem {
                // Elsewhere, single letters are as likely to be coefficients.
                "" => {
                    self.plain[a].len() > 1
                        || self.plain[a] == "u"
                            && self.plain.get(b + 1).is_some_and(|key| key == "key")
                }
                stem => VERTEX_STEMS.iter().any(|known| stem.ends_with(known)),
            };
            let is_range = self.plain[a] == "start" || stem.is_some_and(is_time);
            stem.is_some_and(|stem| {
                !anywhere && !is_time(stem) || is_of_vertices(stem) && !is_range
            }) || a < b && self.are_two_kinds(a, b)
        };
        let leading =
            [(first, first + 1), (first + 1, first)].into_iter().filter(|_| first + 1 < count);
        let all = (0..count).flat_map(|a| (0..count).filter(move |&b| b != a).map(move |b| (a, b)));
        leading
            .clone()
            .find(|&pair| fits(pair, false))
            .or_else(|| all.clone().find(|&pair| fits(pair, true)))
    }

    /// The column of the weight. A measure such as `length` counts too, except in an export with
    /// many attributes.
    pub fn weight(&self, is_export: bool) -> Option<usize> {
        self.find(WEIGHTS).or(self.find(MEASURES).filter(|_| !is_export))
    }
}
