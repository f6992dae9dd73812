mod list;

use super::holding::{Effect, Found, HoldingStage, Job, Method, Reads};
use super::quoted;
use crate::algorithms::{Bits, Neighbours::EitherWay, search};
use crate::context::Context;
use crate::description::Description;
use crate::error::{Error, Result, refuse};
use crate::graph::Graph;
use crate::properties::Side;
use crate::vertex_map::side_paths;
use list::List;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

/// Up to so many hops, a pass over the edges for each is faster than sorting them.
const MOST_PASSES: u64 = 6;
/// A recipe spells out a list up to this many bytes. It has to fit one argument of a command.
const LONGEST_LIST: usize = 100_000;

/// Keep the listed vertices, those near them, and the edges among them
///
/// A list has names where the graph has names, else ids. For two sides with ids, or with a name on
/// both, give one list for each. The vertices are numbered in their old order, with their names and
/// properties; --map keeps their old ids or names.
///
/// Memory: has to fit the list, and 1 byte per vertex. With --hops it holds the edges within
/// --memory; beyond 6 hops it also sorts them, and has to fit 17 bytes per vertex.
#[derive(Default, clap::Args)]
#[command(
    after_help = "Example:\n  seq 100 109 > few.txt; rmat-pipe 'gen -s 12 | subgraph --of few.txt --hops 1 -o g.txt'"
)]
pub struct Subgraph {
    /// A text with one vertex on each line; twice, or with {side}, for the left and the right side
    #[arg(long, value_name = "FILE", required_unless_present = "ids")]
    of: Vec<PathBuf>,
    /// The list itself, in place of --of
    #[arg(long, value_name = "A,B,...", conflicts_with = "of")]
    ids: Vec<String>,
    /// Also the vertices within K steps of them, whatever the direction
    #[arg(long, value_name = "K", default_value_t = 0)]
    hops: u64,
    /// They are read once, as a file may be a pipe.
    #[arg(skip)]
    lists: OnceLock<Result<Vec<List>>>,
}

impl Subgraph {
    fn lists(&self, context: &Context) -> Result<&[List]> {
        let read = || {
            let paths = self
                .of
                .iter()
                .flat_map(|path| side_paths(path).map_or(vec![path.clone()], Vec::from));
            let typed = self.ids.iter().map(|list| {
                Ok(List::of(
                    list.split(',').map(str::trim).filter(|id| !id.is_empty()).map(String::from),
                ))
            });
            paths.map(|path| List::read(&path, context)).chain(typed).collect()
        };
        self.lists.get_or_init(read).as_deref().map_err(Error::clone)
    }

    fn check_sides(lists: usize, graph: &Description) -> Result<()> {
        let (shape, has_names) = (graph.shape(), graph.names().is_some());
        match lists {
            1 if shape.is_rectangle() && !has_names => refuse!(
                "the two sides are numbered apart, so `subgraph` needs a list for each; pass --of LEFT --of RIGHT, with /dev/null for an empty one"
            ),
            1 => Ok(()),
            2 if shape.is_rectangle() || has_names && shape.left().is_some() => Ok(()),
            _ => refuse!(
                "`subgraph` takes one list, or one for each of two sides that have their own ids or names; join the lists"
            ),
        }
    }

    /// A recipe names no file, so it has the ids themselves. Names come from a file, and so no
    /// recipe could be run for them.
    fn words(&self, lists: &[List], graph: &Description) -> Result<Option<String>> {
        if graph.names().is_some() {
            return Ok(None);
        }
        let mut words = String::from("subgraph");
        for list in lists {
            let ids: Vec<_> =
                list.ids(u64::MAX)?.iter().take(LONGEST_LIST).map(u64::to_string).collect();
            words += &format!(" --ids {}", quoted(&ids.join(",")));
        }
        Ok((words.len() <= LONGEST_LIST).then(|| format!("{words} --hops {}", self.hops)))
    }

    fn method(&self) -> Method {
        let hops = self.hops;
        if hops > MOST_PASSES {
            return Method::on_lists(EitherWay, search::BYTES_PER_VERTEX, move |lists, work| {
                search::within(lists, work.listed, hops).map(Found::Subset)
            });
        }
        let reads = match hops {
            0 => Reads::Nothing(Box::new(|(), work| {
                Bits::of(work.vertices.into(), work.listed.iter().copied()).map(Found::Subset)
            })),
            _ => Reads::Edges(Box::new(move |edges, work| {
                let mut near = Bits::of(work.vertices.into(), work.listed.iter().copied())?;
                for _ in 0..hops {
                    if !search::add_neighbours(&mut near, edges.pass())? {
                        break;
                    }
                }
                Ok(Found::Subset(near))
            })),
        };
        Method::new(2.0 * Bits::BYTES_PER_ID, reads)
    }
}

impl HoldingStage for Subgraph {
    const NAME: &str = "subgraph";

    fn job(&self, before: &Description, context: &Context) -> Result<Job> {
        let lists = self.lists(context)?;
        Self::check_sides(lists.len(), before)?;
        Ok(Job {
            stage: Self::NAME,
            words: self.words(lists, before)?,
            effect: Effect::Cuts { may_keep_any_isolated: false },
            method: Some(self.method()),
        })
    }

    fn listed(&self, before: &Description, context: &Context) -> Result<Vec<u64>> {
        let (lists, shape, mut listed) = (self.lists(context)?, before.shape(), Vec::new());
        for (list, side) in lists.iter().zip(Side::BOTH) {
            let among =
                if lists.len() == 2 { before.vertex_set().ids_of(side) } else { 0..shape.total() };
            match before.names() {
                Some(names) => {
                    let second_side = shape.first_side().unwrap_or(u64::MAX);
                    listed.extend(list.ids_by_name(names, among, second_side, context)?)
                }
                None => listed
                    .extend(list.ids(among.end - among.start)?.iter().map(|id| among.start + id)),
            }
        }
        listed.sort_unstable();
        listed.dedup();
        Ok(listed)
    }

    fn depends_on_edges(&self) -> bool {
        self.hops > 0
    }

    fn reads_a_file(&self) -> bool {
        !self.of.is_empty()
    }
}

impl Graph {
    /// Keeps `vertices`, those within `hops` steps of them, and the edges among all these. They are
    /// names where the graph has names, else ids. `map` gets each new id beside the old id or name.
    ///
    /// ```
    /// # use rmat_pipe::{Context, Graph};
    /// let path = Graph::from_edges(5, [(0, 1), (1, 2), (2, 3), (3, 4)], &Context::new());
    /// assert_eq!(path.subgraph([2], 1, None)?.count()?, 2);
    /// # Ok::<(), rmat_pipe::Error>(())
    /// ```
    pub fn subgraph(
        self,
        vertices: impl IntoIterator<Item: ToString>,
        hops: u64,
        map: Option<&Path>,
    ) -> Result<Graph> {
        self.subgraph_of(vec![list_of(vertices)], hops, map)
    }

    /// [`Graph::subgraph`] with a list for each of two sides that have their own ids or names.
    pub fn subgraph_by_side(
        self,
        left: impl IntoIterator<Item: ToString>,
        right: impl IntoIterator<Item: ToString>,
        hops: u64,
        map: Option<&Path>,
    ) -> Result<Graph> {
        self.subgraph_of(vec![list_of(left), list_of(right)], hops, map)
    }

    fn subgraph_of(self, lists: Vec<List>, hops: u64, map: Option<&Path>) -> Result<Graph> {
        self.through_holding(Subgraph { hops, lists: Ok(lists).into(), ..Default::default() }, map)
    }
}

fn list_of(vertices: impl IntoIterator<Item: ToString>) -> List {
    List::of(vertices.into_iter().map(|vertex| vertex.to_string()))
}
