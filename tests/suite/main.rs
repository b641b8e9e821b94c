//! The program and the library, tested from outside.

mod encode;
mod engine;
mod inspect;
mod manual;
mod serve;
mod support;
