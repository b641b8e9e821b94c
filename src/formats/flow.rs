//! How a format is read from a TCP connection.

pub(crate) struct FlowFormat;
