//! JSON records back to wire bytes.

mod records;
