//! One member of a zip or tar archive, as a stream. Nothing is ever written under a member's name.

pub mod choice;
pub mod tar;
pub mod zip;
