//! Go's own cache directory, and transcripts of the go command.

mod mtimes;
mod names;
mod repair;
mod transcripts;
mod why;
