//! LoomCache messages from JSON records.
