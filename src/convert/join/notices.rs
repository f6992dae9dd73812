//! The notices of many files. Most say the same of each, so they are held back and shown once.

use crate::context::Context;
use crate::parallel::lock;
use crate::units::counted;
use indexmap::IndexMap;
use std::sync::{Arc, Mutex};

/// Of notes, and again of warnings.
const MOST_SHOWN: usize = 10;

#[derive(Default)]
struct Held {
    /// The file that is being read.
    file: String,
    /// By their text without the file's name: the first, and how many more there were.
    notices: IndexMap<String, (String, u64)>,
    /// The notes and the warnings beyond those.
    hidden: [u64; 2],
}

pub struct Notices {
    /// `None` once they are shown. Later ones then pass at once.
    held: Arc<Mutex<Option<Held>>>,
    outer: Context,
}

fn is_warning(notice: &str) -> bool {
    notice.starts_with("warning:")
}

impl Held {
    fn add(&mut self, notice: &str) {
        let key = notice.replacen(&self.file, "", 1);
        let alike = self.notices.keys().filter(|own| is_warning(own) == is_warning(notice)).count();
        match self.notices.get_mut(&key) {
            Some((_, more)) => *more += 1,
            None if alike < MOST_SHOWN => _ = self.notices.insert(key, (notice.into(), 0)),
            None => self.hidden[usize::from(is_warning(notice))] += 1,
        }
    }
}

impl Notices {
    pub fn new(outer: &Context) -> Self {
        Self { held: Arc::new(Some(Held::default()).into()), outer: outer.clone() }
    }

    /// The context for the readers.
    pub fn context(&self) -> Context {
        let (held, outer) = (self.held.clone(), self.outer.clone());
        self.outer.clone().on_notice(move |notice| match &mut *lock(&held) {
            Some(held) => held.add(notice),
            None => outer.notice(notice),
        })
    }

    pub fn turn_to(&self, file: String) {
        if let Some(held) = &mut *lock(&self.held) {
            held.file = file;
        }
    }

    pub fn show(self) {
        let Held { notices, hidden, .. } = lock(&self.held).take().unwrap_or_default();
        for (notice, more) in notices.into_values() {
            let same = if more > 0 {
                format!(" (the same for {})", counted(more, "more file"))
            } else {
                String::new()
            };
            self.outer.notice(notice + &same);
        }
        for (count, kind) in
            hidden.into_iter().zip(["more note", "more warning"]).filter(|(count, _)| *count > 0)
        {
            self.outer.notice(format!("not shown: {} about other files", counted(count, kind)));
        }
    }
}
