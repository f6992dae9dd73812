//! Stands in for what the collector is about to gain.
use crate::collect::{Collector, Parsed};
#[allow(dead_code)]
pub trait Lone {
    fn declare_target(&mut self, _: u64) {}
    fn declare_target_name(&mut self, _: &str) -> Result<(), String> {
        Ok(())
    }
    fn report_incomplete(&self, _: &str, _: crate::format::Missing) {}
}
impl Lone for Parsed {}
impl Lone for Collector {}
