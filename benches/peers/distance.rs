//! A CI runner that starts empty, and builds from a remote that is some way off.

use std::fs;
use std::time::Duration;

use crate::buckets::{WebServer, s3_variables};
use crate::redis::Server;
use crate::rows::{PROGRAM, go, go_cache, warm_go_cache};
use crate::timing::{Job, job};
use crate::{inputs, proxy};

pub const FAR: Duration = Duration::from_millis(30);

pub fn from_redis(part: u64, round_trip: Duration) -> Job {
    let server = Server::start();
    let remote = |port| (format!("redis://127.0.0.1:{port}"), Vec::new());
    cold_build(part, round_trip, server.port, server, remote)
}

pub fn from_s3(part: u64, round_trip: Duration) -> Job {
    let server = WebServer::minio();
    cold_build(part, round_trip, server.port, server, |port| {
        ("s3://cache".into(), s3_variables(port))
    })
}

/// `remote` gives the URL and the variables that lead to a port.
fn cold_build(
    part: u64,
    round_trip: Duration,
    port: u16,
    server: impl Sized + 'static,
    remote: impl Fn(u16) -> (String, Vec<(&'static str, String)>),
) -> Job {
    let runner = inputs::directory().join("runner");
    let build = |port, options: &str| {
        let ((url, variables), store) = (remote(port), runner.join("store"));
        let serve = format!("'{PROGRAM}' serve --store '{}' --remote {url}", store.display());
        // The counts go to standard error, and are the proof.
        let build = job("sh", "-c").arg(r#""$0" build "$1" 2>&1"#).arg(go()).arg(go_cache(part).0);
        let build = build.env("GOCACHEPROG", format!("{serve} --stats {options}"));
        let build = build.env("GOCACHE", runner.join("gocache")).env("GOTOOLCHAIN", "local");
        variables.into_iter().fold(build.env("CGO_ENABLED", "0"), |job, (k, v)| job.env(k, v))
    };
    let seed = warm_go_cache(part);
    let patience = "--remote-timeout 60s --upload-wait 10m";
    _ = fs::remove_dir_all(&runner);
    build(port, &format!("--seed '{}' {patience}", seed.display())).output();

    let cold = build(proxy::delaying(port, round_trip), "").prints(" 0 misses, 0 puts");
    // The job owns the server, which runs for as long as the job is needed.
    cold.reset(move || {
        let _running = &server;
        _ = fs::remove_dir_all(&runner);
    })
}
