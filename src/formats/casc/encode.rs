//! CASC frames from JSON records.
