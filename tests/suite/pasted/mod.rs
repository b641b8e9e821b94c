//! Bytes as people paste them.

mod forms;
mod printed;
