//! CASC frames in a TCP connection.
