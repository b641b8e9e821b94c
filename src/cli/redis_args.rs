//! The flags for reading Redis: its files, and live servers.

use std::path::PathBuf;

use crate::input::redis::client::{ConnectOptions, TlsOptions};
use crate::os::Environment;
use crate::pipeline::RedisOptions;
use crate::report::units::parse_time;

/// The flags of every command that takes the URL of a server.
#[derive(clap::Args)]
pub struct ConnectArgs {
    /// Trust a rediss:// server by this authority's certificate, or by its own self-signed one
    #[arg(long, value_name = "FILE", help_heading = "Redis")]
    tls_ca: Option<PathBuf>,

    /// Show a rediss:// server this client certificate
    #[arg(long, value_name = "FILE", help_heading = "Redis")]
    tls_cert: Option<PathBuf>,

    /// The private key of the client certificate [default: in the file of --tls-cert]
    #[arg(long, value_name = "FILE", requires = "tls_cert", help_heading = "Redis")]
    tls_key: Option<PathBuf>,

    /// The name to send and to expect in the server's certificate, as through a tunnel
    #[arg(long, value_name = "NAME", help_heading = "Redis")]
    tls_name: Option<String>,

    /// The URL is a Sentinel's: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel's own password
    #[arg(long, value_name = "NAME", help_heading = "Redis")]
    sentinel_master: Option<String>,
}

impl ConnectArgs {
    pub fn options(&self) -> ConnectOptions {
        let environment = Environment::of_process();
        ConnectOptions {
            tls: TlsOptions {
                authority: self.tls_ca.clone(),
                certificate: self.tls_cert.clone(),
                key: self.tls_key.clone(),
                name: self.tls_name.clone(),
            },
            sentinel_master: self.sentinel_master.clone(),
            sentinel_password: environment.bytes("SENTINEL_AUTH"),
            ..ConnectOptions::with_password_from(&environment)
        }
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Redis")]
pub struct RedisArgs {
    /// Read at most N keys a second from a live server
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    rate: Option<u32>,

    /// Judge the expiry of a Redis file's keys at TIME [default: when the file was written]
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    now: Option<i128>,

    /// The inputs, files or servers, are all the parts of one keyspace
    #[arg(long)]
    shards: bool,

    /// The version keys are in INPUT: another file, server or database. Repeatable
    #[arg(long, value_name = "INPUT")]
    versions: Vec<PathBuf>,

    #[command(flatten)]
    connect: ConnectArgs,
}

impl RedisArgs {
    pub fn options(&self) -> anyhow::Result<RedisOptions> {
        Ok(RedisOptions {
            until_offset: None,
            key_ending: None,
            rate: self.rate,
            now: self.now.map(|nanos| (nanos / 1_000_000) as i64),
            are_shards: self.shards,
            version_inputs: self.versions.clone(),
            connect: self.connect.options(),
        })
    }
}
