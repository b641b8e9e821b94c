//! Why the go command missed its cache.
