//! Go's own cache directory, and transcripts of the go command.

mod repair;
mod transcripts;
