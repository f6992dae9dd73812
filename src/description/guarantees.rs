//! What later steps may rely on without looking. A false guarantee gives a wrong graph, so each is
//! lost unless a step keeps it, and checked when it comes from a file.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Sortedness {
    #[default]
    Unsorted,
    /// Ascending by source, then target.
    Sorted {
        /// No two edges have the same ends.
        unique: bool,
        /// A `.bin` of the graph holds CSR rather than edges.
        csr: bool,
    },
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Guarantees {
    pub order: Sortedness,
    pub loop_free: bool,
    /// Every source is at least the first number and below the second.
    pub row_range: Option<(u64, u64)>,
}

impl Guarantees {
    pub fn is_sorted(self) -> bool {
        self.order != Sortedness::Unsorted
    }

    pub fn is_unique(self) -> bool {
        matches!(self.order, Sortedness::Sorted { unique: true, .. })
    }

    pub fn is_csr(self) -> bool {
        matches!(self.order, Sortedness::Sorted { csr: true, .. })
    }

    /// What survives moving ids or edges around.
    pub fn unordered(self) -> Self {
        Self { loop_free: self.loop_free, ..Self::default() }
    }

    /// After a sort, which also `merges` duplicates if asked.
    pub fn sorted(self, merges: bool) -> Self {
        let order = Sortedness::Sorted { unique: merges || self.is_unique(), csr: self.is_csr() };
        Self { order, ..self }
    }

    /// For sorted edges: whether a `.bin` is to hold them as CSR.
    pub fn with_csr(self, csr: bool) -> Self {
        match self.order {
            Sortedness::Unsorted => self,
            Sortedness::Sorted { unique, .. } => {
                Self { order: Sortedness::Sorted { unique, csr }, ..self }
            }
        }
    }

    pub fn in_any_rows(self) -> Self {
        Self { row_range: None, ..self }
    }
}
