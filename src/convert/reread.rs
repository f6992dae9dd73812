//! A file that a stage with several passes reads again, in place of holding its edges.

use super::{Inputs, OpenedFile};
use crate::error::fail;
use crate::format::Kind;
use crate::graph::Graph;
use std::os::unix::fs::MetadataExt;
use std::time::SystemTime;

/// Which file a path leads to, and when that was last written.
#[derive(PartialEq)]
pub(super) struct Stamp {
    device_inode_and_length: [u64; 3],
    modified: SystemTime,
}

impl OpenedFile {
    /// Whether opening and reading it again costs about as much as holding its edges would.
    pub(super) fn is_cheap_to_reread(&self) -> bool {
        matches!(self.format.kind, Kind::Binary | Kind::Columnar)
            && self.opened.held.is_none()
            && self.copied == 0
            && self.opened.header.as_ref().is_some_and(|own| !own.vertex_set().has_data())
    }
}

impl Inputs {
    /// `None` unless the input is one regular file, and nothing else.
    pub(super) fn stamp(&self) -> Option<Stamp> {
        let [path] = self.paths() else { return None };
        let is_alone = !self.has_vertex_table() && self.vertex_args().vertex_column.is_empty();
        let file = std::fs::metadata(path).ok().filter(|file| file.is_file() && is_alone)?;
        (path.as_os_str() != "-").then_some(Stamp {
            device_inode_and_length: [file.dev(), file.ino(), file.len()],
            modified: file.modified().ok()?,
        })
    }

    /// `stamp` is from before the file was first opened.
    pub(super) fn rereading(&self, graph: Graph, stamp: Stamp) -> Graph {
        let quiet = self.with_context(self.context.clone().on_notice(|_| {}));
        let description = graph.description().clone();
        graph.rereadable(move || {
            let again = quiet.graph()?.0;
            if quiet.stamp().as_ref() != Some(&stamp) || *again.description() != description {
                let name = quiet.paths()[0].display();
                fail!("{name} changed while it was being read; run the command again");
            }
            again.into_tasks()
        })
    }
}
