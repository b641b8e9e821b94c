//! LoomCache messages in a TCP connection.

use crate::formats::flow::FlowFormat;

pub(super) const FLOW: FlowFormat = FlowFormat;
