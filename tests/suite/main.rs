//! The program and the library, tested from outside.

mod captures;
mod encode;
mod engine;
mod go_cache;
mod inspect;
mod live;
mod manual;
mod pasted;
mod profile;
mod redis_files;
mod replay;
mod serve;
mod support;
