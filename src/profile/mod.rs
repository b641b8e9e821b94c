//! A LoomCache profile from its jar, class or source.
