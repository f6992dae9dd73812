//! Numbers for ids or labels, which cost no memory for as long as they count up from 0.

use crate::collect::Names;
use crate::collect::name_table::LONGEST_NAME;
use crate::error::{Result, fail};
use std::borrow::Cow;

/// The value of digits without a sign or a leading zero.
fn plain_number(name: &str) -> Option<u64> {
    let is_plain = name == "0" || name.starts_with(|first| matches!(first, '1'..='9'));
    name.parse().ok().filter(|_| is_plain)
}

/// The value of each name, if they are the numbers 0 to n - 1 in some order.
pub fn as_permutation(names: &[String]) -> Option<Vec<u64>> {
    let numbers = names.iter().map(|name| plain_number(name).filter(|&n| n < names.len() as u64));
    numbers.collect()
}

pub struct Numbering {
    count: u64,
    /// `names` is unused until a name is not its own number.
    has_names: bool,
    names: Names,
}

impl Numbering {
    /// It starts with the numbers below `count`.
    pub fn new(count: u64, names: Names) -> Self {
        Self { count, has_names: false, names }
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    #[inline]
    pub fn id(&mut self, name: &str) -> Result<u64> {
        let counted = (!self.has_names).then(|| plain_number(name)).flatten();
        let id = match counted.filter(|&number| number <= self.count) {
            Some(number) => number,
            None if name.len() > LONGEST_NAME => {
                fail!("a name is longer than the limit of 64 KiB; shorten it")
            }
            None => self.spelled_out()?.id(name)?,
        };
        self.count = self.count.max(id + 1);
        Ok(id)
    }

    pub fn name(&self, id: u64) -> Cow<'_, str> {
        if self.has_names { self.names.name(id).into() } else { id.to_string().into() }
    }

    /// Makes it store every name, even those that are their own numbers.
    pub fn spelled_out(&mut self) -> Result<&mut Names> {
        if !std::mem::replace(&mut self.has_names, true) {
            (0..self.count).try_for_each(|id| self.names.id(&id.to_string()).map(drop))?;
        }
        Ok(&mut self.names)
    }

    /// `None` if each is its own number.
    pub fn into_names(self) -> Option<Vec<String>> {
        self.has_names.then(|| self.names.into_list())
    }
}
