//! The program and the library, tested from outside.

mod engine;
mod inspect;
mod serve;
mod support;
