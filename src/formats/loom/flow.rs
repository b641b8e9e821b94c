//! LoomCache messages in a TCP connection.
