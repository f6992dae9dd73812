//! BV's lists of successors: copied from an earlier list, in intervals, and one by one.

use super::bits::{Bits, Code};
use crate::budget::Reservation;
use crate::error::{Result, damaged};

/// What the properties say of the stream.
pub struct Coding {
    pub vertices: u64,
    pub window: usize,
    pub shortest_interval: u64,
    pub degrees: Code,
    pub references: Code,
    pub residuals: Code,
}

pub struct Lists {
    bits: Bits,
    coding: Coding,
    /// The list of vertex v is at v modulo the length.
    recent: Vec<Vec<u64>>,
    reservation: Reservation,
}

/// An id that is stored as a signed distance from `vertex`. One below 0 wraps, and is out of range.
fn near(vertex: u64, distance: u64) -> u64 {
    if distance.is_multiple_of(2) {
        vertex.wrapping_add(distance / 2)
    } else {
        vertex.wrapping_sub(distance / 2 + 1)
    }
}

impl Lists {
    pub fn new(bits: Bits, coding: Coding, reservation: Reservation) -> Self {
        Self { bits, recent: vec![Vec::new(); coding.window + 1], coding, reservation }
    }

    fn place(&self, vertex: u64) -> usize {
        (vertex % self.recent.len() as u64) as usize
    }

    /// Of one of the last vertices that were decoded.
    pub fn of(&self, vertex: u64) -> &[u64] {
        &self.recent[self.place(vertex)]
    }

    fn copy(&mut self, vertex: u64, list: &mut Vec<u64>) -> Result<()> {
        let back = self.bits.read(self.coding.references)?;
        if back == 0 {
            return Ok(());
        } else if back > vertex.min(self.coding.window as u64) {
            damaged!("a list refers to one outside its window");
        }
        let (mut earlier, blocks) =
            (&self.recent[self.place(vertex - back)][..], self.bits.read(Code::Gamma)?);
        for block in 0..blocks {
            let len = self.bits.read(Code::Gamma)? + u64::from(block > 0);
            let Some((taken, rest)) = earlier.split_at_checked(len as usize) else {
                damaged!("a list copies more than there is")
            };
            list.extend(if block % 2 == 0 { taken } else { &[] });
            earlier = rest;
        }
        list.extend(if blocks % 2 == 0 { earlier } else { &[] });
        Ok(())
    }

    fn intervals(&mut self, vertex: u64, degree: u64, list: &mut Vec<u64>) -> Result<()> {
        let mut end: Option<u64> = None;
        for _ in 0..self.bits.read(Code::Gamma)? {
            let gap = self.bits.read(Code::Gamma)?;
            let start = end.map_or(near(vertex, gap), |end| end.saturating_add(gap + 1));
            let len = self.bits.read(Code::Gamma)?.saturating_add(self.coding.shortest_interval);
            if len > degree - list.len() as u64 {
                damaged!("an interval is longer than its list");
            }
            list.extend(start..*end.insert(start.saturating_add(len)));
        }
        Ok(())
    }

    /// Decodes the list of the vertex after the last, which can have at most `most` entries.
    pub fn decode(&mut self, vertex: u64, most: u64) -> Result<()> {
        let (place, degree) = (self.place(vertex), self.bits.read(self.coding.degrees)?);
        if degree > most.min(self.coding.vertices) {
            damaged!("it has more arcs than its properties state");
        }
        let mut list = std::mem::take(&mut self.recent[place]);
        list.clear();
        if let Some(more) = degree.checked_sub(list.capacity() as u64).filter(|&more| more > 0) {
            self.reservation.require(more.saturating_mul(8), "the longest lists of a WebGraph")?;
            list.reserve_exact(degree as usize);
        }
        if degree > 0 && self.coding.window > 0 {
            self.copy(vertex, &mut list)?;
        }
        if (list.len() as u64) < degree && self.coding.shortest_interval > 0 {
            self.intervals(vertex, degree, &mut list)?;
        }
        let mut last: Option<u64> = None;
        for _ in list.len() as u64..degree {
            let gap = self.bits.read(self.coding.residuals)?;
            list.push(
                *last.insert(last.map_or(near(vertex, gap), |last| last.saturating_add(gap + 1))),
            );
        }
        // The stable sort merges the three ascending runs.
        list.sort();
        if list.len() as u64 != degree
            || !list.is_sorted_by(|a, b| a < b)
            || list.last().is_some_and(|&last| last >= self.coding.vertices)
        {
            damaged!(
                "the list of vertex {vertex} has the wrong length, a repeat, or an id out of range"
            );
        }
        self.recent[place] = list;
        Ok(())
    }
}
