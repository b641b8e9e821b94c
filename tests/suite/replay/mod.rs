//! Rebuilding a cache from its traffic, dump or log.

mod casc;
mod cases;
mod corpus;
mod evidence;
mod loom;
