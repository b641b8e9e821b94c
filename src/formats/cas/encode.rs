//! CAS payloads from JSON records.
