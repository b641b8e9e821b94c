//! Rebuilding a cache from its traffic, dump or log.

mod casc;
mod corpus;
mod loom;
