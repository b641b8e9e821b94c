//! The program and the library, tested from outside.

mod captures;
mod diff;
mod encode;
mod engine;
mod explain;
mod go_cache;
mod golden;
mod health;
mod help;
mod inspect;
mod library;
mod live;
mod manual;
mod model;
mod pasted;
mod profile;
mod redact;
mod redis_files;
mod replay;
mod serve;
mod support;
mod tree;
mod verdicts;
