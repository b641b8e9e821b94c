//! What must hold on every kind of remote.

use std::any::Any;
use std::fs;
use std::path::Path;

use object_store::aws::AmazonS3Builder;
use object_store::{ObjectStoreExt, PutPayload};
use tempfile::TempDir;

use super::{Script, Served, archive, bodies, gets, puts, script, set_age};
use crate::support::buckets::{
    USER, WebServer, azure_key, azure_signature, azure_variables, google_variables, s3_variables,
};
use crate::support::go::{Module, files_under, toolchains};
use crate::support::redis::{Server, Twemproxy, wait_until};
use crate::support::{Run, cachescope};

/// An empty remote, and a place for the stores in front of it.
struct Remote {
    url: String,
    variables: Vec<(&'static str, String)>,
    server: Box<dyn Any>,
    root: TempDir,
}

impl Remote {
    fn of(url: String, variables: Vec<(&'static str, String)>, server: impl Any) -> Self {
        Self { url, variables, server: Box::new(server), root: TempDir::new().unwrap() }
    }

    fn redis() -> Self {
        let server = Server::start();
        Self::of(server.url(), Vec::new(), server)
    }

    fn s3() -> Self {
        let server = WebServer::minio();
        Self::of("s3://cache/go".into(), s3_variables(server.port), server)
    }

    fn azure() -> Self {
        let server = WebServer::azurite();
        Self::of("az://cache/go".into(), azure_variables(server.port, &azure_key()), server)
    }

    fn google() -> Self {
        let server = WebServer::fake_gcs();
        Self::of("gs://cache/go".into(), google_variables(server.port), server)
    }

    /// The URL for `--read-remote` of what was written under `--remote-prefix`.
    fn with_prefix(&self, prefix: &str) -> String {
        let separator = if self.url.starts_with("redis") { "?prefix=" } else { "/" };
        format!("{}{separator}{prefix}", self.url)
    }

    fn http() -> Self {
        let server = WebServer::nginx();
        Self::of(format!("{}/go", server.url()), Vec::new(), server)
    }

    fn options(&self, others: &str) -> String {
        format!("--remote {} --remote-timeout 60s --upload-wait 5m {others}", self.url)
    }

    #[track_caller]
    fn serve(&self, script: Script, store: &str, options: &str) -> Served {
        script.with(&self.variables).serve(&self.root.path().join(store), &self.options(options))
    }

    fn command(&self, words: &str) -> Run {
        let mut run = cachescope(words).arg(&self.url);
        run.command.envs(self.variables.iter().cloned());
        run
    }

    fn overwrite(&self, action: u8, value: &'static [u8]) {
        let id = const_hex::encode([action; 32]);
        let key = format!("go/cachescope-go-v1/action/{id}");
        if let Some(redis) = self.server.downcast_ref::<Server>() {
            return redis.call(&[
                b"SET",
                format!("cachescope:go:v1:action:{id}").as_bytes(),
                value,
            ]);
        }
        let path = match self.url.split(':').next().unwrap() {
            "http" => Some(key.clone()),
            "gs" => Some(format!("cache/{key}?X-Goog-Algorithm=none")),
            "az" => Some(format!("{USER}/cache/{key}?{}", azure_signature())),
            _ => None,
        };
        if let Some(path) = path {
            let server = self.server.downcast_ref::<WebServer>().unwrap();
            return assert!(server.succeeds(&format!("PUT /{path}"), value).unwrap());
        }
        #[allow(deprecated, reason = "it is the only provider that is built")]
        let provider = rustls::crypto::ring::default_provider();
        _ = provider.install_default();
        let mut builder = AmazonS3Builder::new().with_bucket_name("cache").with_allow_http(true);
        for (name, value) in self.variables.iter().filter(|(_, value)| !value.is_empty()) {
            if let Ok(key) = name.to_lowercase().parse() {
                builder = builder.with_config(key, value);
            }
        }
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        let put = async { builder.build()?.put(&key.into(), PutPayload::from_static(value)).await };
        runtime.block_on(put).unwrap();
    }
}

fn go_shares_its_builds(remote: &Remote) {
    // These import nothing, so the standard library is not built.
    const PACKAGES: &str = "-x ./account container/list unicode/utf8";
    for go in toolchains() {
        let mut module = Module::with(&go, "ledger");
        module.variables = remote.variables.clone();
        // Go caches no index of a file that is brand-new, and would put it in a later step.
        files_under(&module.path("source")).iter().for_each(|file| set_age(file, 1));
        let go = |store: &str, options: &str, words: &str| {
            let printed = module.go(&module.serve(store, options), &format!("{words} {PACKAGES}"));
            assert!(!printed.contains("warning"), "{printed}");
            (printed.matches("/compile -o").count(), printed)
        };
        let shared = remote.options("");
        assert_eq!(go("first", &shared, "build").0, 3);
        assert_eq!(go("second", &shared, "build").0, 0);

        // Whether hits come from the store or a seed, they fill a remote that lacks them.
        assert_eq!(go("alone", "", "build").0, 3);
        let seed = format!("--seed '{}'", module.path("alone/go").display());
        for (store, project, seed) in [("alone", "warm", ""), ("seeded", "seeded", &seed)] {
            let project = remote.options(&format!("--remote-prefix {project}"));
            assert_eq!(go(store, &format!("{project} {seed}"), "build").0, 0);
            assert_eq!(go(&format!("after-{store}"), &project, "build").0, 0);
        }

        let (compiles, again) = go("first", &shared, "build -a");
        assert!(compiles == 3 && again.contains(" 0 uploads"), "{again}");

        // This one sends no `close`.
        let listed = remote.options("--remote-prefix listed");
        assert_eq!(go("lister", &listed, "list -export").0, 3);
        assert_eq!(go("after-lister", &listed, "build").0, 0);
    }
}

fn damage_is_a_miss_and_is_found_and_repaired(remote: &Remote) {
    remote.serve(puts(), "first", "");
    let summary = remote.command("validate --json").exits(0).summary();
    assert_eq!((&summary["records"], &summary["complete"]), (&4.into(), &true.into()));
    assert_eq!(remote.command("stats --json").exits(0).summary()["records"], 4);

    remote.overwrite(1, b"not an entry");
    let served = remote.serve(gets(), "second", "");
    assert_eq!((served.hits(), served.warnings()), (vec![true, false, true, true], 1));
    assert!(served.content(3) == bodies()[3]);
    remote.command("repair").exits(1);
    assert_eq!(remote.command("validate --json").exits(1).codes(), ["remote.entry"]);

    let backup = remote.root.path().join("backup");
    remote.command("repair --apply").option("-o", &backup).exits(0);
    let saved = fs::read(&files_under(&backup)[0]).unwrap();
    assert!(memchr::memmem::find(&saved, b"not an entry").is_some());
    assert_eq!(remote.command("validate --strict --json").exits(0).summary()["records"], 3);
}

fn what_the_last_build_used_is_fetched_before_go_asks(remote: &Remote) {
    remote.serve((0..100).fold(script(), |puts, n| puts.put(n, &[n])), "first", "");
    let store = remote.root.path().join("second");
    let mut server = script().get(0).with(&remote.variables).start(&store, &remote.options(""));
    let is_entry = |file: &Path| file.to_string_lossy().ends_with("-a");
    let entries = || files_under(&store).iter().filter(|file| is_entry(file)).count();
    wait_until("all has been fetched", || entries() == 100);
    assert!(server.wait().unwrap().success());
}

fn clearing_empties_one_project_and_only_with_apply(remote: &Remote) {
    let projects = ["", "--remote-prefix shop", "--remote-prefix shop/web"];
    for (index, project) in projects.iter().enumerate() {
        remote.serve(script().put(1, project.as_bytes()).close(), &format!("s{index}"), project);
    }
    let clear = |options: &str| {
        let store = remote.root.path().join("s1");
        script().with(&remote.variables).server(&store, &remote.options(options)).exits(0).text()
    };
    assert!(clear("--remote-prefix shop --clear").contains("--apply empties it"));
    assert_eq!(script().get(1).serve(&remote.root.path().join("s1"), "").hits(), [false]);
    assert_eq!(remote.serve(script().get(1), "s1", projects[1]).content(0), projects[1].as_bytes());

    clear("--remote-prefix shop --clear --apply");
    let hits = |project: &str, store| remote.serve(script().get(1), store, project).hits()[0];
    let found = [hits(projects[0], "a"), hits(projects[1], "s1"), hits(projects[2], "b")];
    assert_eq!(found, [true, false, true]);
    clear("--clear --apply");
    assert_eq!([hits(projects[0], "c"), hits(projects[2], "d")], [false, true]);
}

fn a_branch_reads_main_and_writes_its_own(remote: &Remote) {
    let [of_main, of_branch] = ["main", "branch"].map(archive);
    remote.serve(script().put(1, &of_main).put(2, &of_main), "a", "--remote-prefix main --label m");
    let branch = format!(
        "--remote-prefix pr --read-remote {} --label b --require-remote",
        remote.with_prefix("main")
    );
    let served = remote.serve(script().put(2, &of_branch).put(3, &of_branch).get(1), "b", &branch);
    assert_eq!((served.content(2), served.warnings()), (of_main.clone(), 1), "{}", served.stderr);
    assert!(served.stderr.contains(" by m, and ") && served.stderr.contains(" by b "));

    let again = remote.serve(gets(), "c", &branch);
    assert_eq!(
        [1, 2, 3].map(|n| again.content(n)),
        [of_main.clone(), of_branch.clone(), of_branch]
    );
    let main = remote.serve(gets(), "c", "--remote-prefix main");
    assert_eq!((main.hits(), main.content(2)), (vec![false, true, true, false], of_main));

    let entries = remote.command("decode --json").exits(0).json();
    let mut writers: Vec<_> =
        entries.iter().filter_map(|entry| entry["written_by"].as_str()).collect();
    writers.sort_unstable();
    assert_eq!(writers, ["b", "b", "m", "m"]);
    assert!(
        remote
            .command("validate --strict --json")
            .exits(1)
            .codes()
            .contains(&"gocache.two_outputs".into())
    );
}

macro_rules! on {
    ($kind:ident, $needs:literal) => {
        on!($kind, $needs, go_shares_its_builds, damage_is_a_miss_and_is_found_and_repaired,
            what_the_last_build_used_is_fetched_before_go_asks,
            clearing_empties_one_project_and_only_with_apply, a_branch_reads_main_and_writes_its_own);
    };
    ($kind:ident, $needs:literal, $($test:ident),+) => {
        mod $kind {
            $(#[test]
            #[ignore = $needs]
            fn $test() {
                super::$test(&super::Remote::$kind());
            })+
        }
    };
}

on!(redis, "needs Go and redis-server");
on!(s3, "needs Go and minio");
on!(http, "needs Go and nginx");
on!(azure, "needs Go and azurite-blob");
on!(google, "needs Go and fake-gcs-server");

#[test]
#[ignore = "needs redis-server and nutcracker"]
fn outputs_are_shared_through_a_redis_proxy() {
    let proxy = Twemproxy::start();
    let remote = Remote::of(proxy.url.clone(), Vec::new(), proxy);
    remote.serve(puts(), "first", "--require-remote");
    assert_eq!(remote.serve(gets(), "second", "--require-remote").hits(), [true; 4]);
}

#[test]
#[ignore = "needs azurite-blob"]
fn a_connection_string_may_have_a_signature_in_place_of_a_key() {
    let server = WebServer::azurite();
    let port = server.port;
    let signed =
        |signature: String| azure_variables(port, &format!("SharedAccessSignature={signature}"));
    let mut remote = Remote::of("az://cache/go".into(), signed(azure_signature()), server);
    remote.serve(puts(), "first", "--require-remote");
    assert_eq!(remote.serve(gets(), "second", "").hits(), [true; 4]);

    remote.variables = signed(azure_signature().replace("sig=", "sig=AAAA"));
    let store = remote.root.path().join("third");
    let told =
        gets().with(&remote.variables).server(&store, &remote.options("--require-remote")).exits(2);
    assert!(told.stderr.contains("403") && !told.stderr.contains("sig="), "{}", told.stderr);
}

#[test]
#[ignore = "needs nginx"]
fn an_object_in_use_is_written_again_before_it_is_old_enough_to_be_deleted() {
    let remote = Remote::http();
    let folder = remote.server.downcast_ref::<WebServer>().unwrap().file("go");
    remote.serve(puts(), "first", "");
    files_under(&folder).iter().for_each(|file| set_age(file, 4 * 24));
    remote.serve(gets(), "second", "");
    for file in files_under(&folder) {
        let age = file.metadata().unwrap().modified().unwrap().elapsed().unwrap_or_default();
        assert!(age.as_secs() < 86_400, "{}", file.display());
    }
}

#[test]
#[ignore = "needs nginx"]
fn a_web_server_that_lists_nothing_gives_no_all_clear() {
    let nginx = WebServer::nginx();
    let remote = Remote::of(format!("{}/unlisted", nginx.url()), Vec::new(), nginx);
    remote.command("validate").exits(2);
    remote.serve(puts(), "first", "");
    let summary = remote.command("validate --json --require-complete").exits(1).summary();
    assert_eq!((&summary["records"], &summary["complete"]), (&4.into(), &false.into()));
}
