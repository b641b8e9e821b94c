//! The flags for reading Redis: its files, and live servers.

use crate::audit::RedisOptions;
use crate::report::units::parse_time;

#[derive(clap::Args)]
#[command(next_help_heading = "Redis")]
pub struct RedisArgs {
    /// Read at most N keys a second from a live server
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    rate: Option<u32>,

    /// Judge the expiry of a Redis file's keys at TIME [default: when the file was written]
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    now: Option<i128>,
}

impl RedisArgs {
    pub fn options(&self) -> anyhow::Result<RedisOptions> {
        Ok(RedisOptions { rate: self.rate, now: self.now.map(|nanos| (nanos / 1_000_000) as i64) })
    }
}
