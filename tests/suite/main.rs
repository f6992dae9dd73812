//! All integration tests, in one program so that the library is linked once.

mod budget;
mod command;
mod compatibility;
mod damage;
mod faults;
mod inspect;
mod manual;
mod model;
mod parts;
mod real_files;
mod round_trip;
mod stages;
mod support;
mod text;
