//! All integration tests, in one program so that the library is linked once.

mod budget;
mod command;
mod compatibility;
mod damage;
mod faults;
mod fuzz;
mod inspect;
mod layouts;
mod library;
mod manual;
mod memory;
mod model;
mod naive;
mod parts;
mod pipelines;
mod real_files;
mod real_inputs;
mod recognition;
mod round_trip;
mod stages;
mod structure;
mod support;
mod text;
mod truth;
mod wrapping;
