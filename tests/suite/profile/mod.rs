//! LoomCache profiles.
