//! What the `store` commands do.
