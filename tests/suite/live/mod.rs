//! Live Redis and Valkey servers.

mod reading;
