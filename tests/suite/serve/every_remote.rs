//! What must hold on Redis, on S3 and on a web server alike.

use std::any::Any;
use std::fs;
use std::path::Path;

use object_store::aws::AmazonS3Builder;
use object_store::{ObjectStoreExt, PutPayload};
use tempfile::TempDir;

use super::{Script, Served, bodies, gets, puts, script, set_age};
use crate::support::buckets::{WebServer, s3_variables};
use crate::support::go::{Module, files_under, toolchains};
use crate::support::redis::{Server, wait_until};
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
        if self.url.starts_with("http") {
            let nginx = self.server.downcast_ref::<WebServer>().unwrap();
            return fs::write(nginx.file(&key), value).unwrap();
        }
        #[allow(deprecated, reason = "it is the only provider that is built")]
        let provider = rustls::crypto::ring::default_provider();
        _ = provider.install_default();
        let mut builder = AmazonS3Builder::new().with_bucket_name("cache").with_allow_http(true);
        for (name, value) in self.variables.iter().filter(|(_, value)| !value.is_empty()) {
            builder = builder.with_config(name.to_lowercase().parse().unwrap(), value);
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
        let seed = format!("--seed '{}'", module.path("first/go").display());
        for (store, project, seed) in [("first", "warm", ""), ("seeded", "seeded", &seed)] {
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

macro_rules! on {
    ($kind:ident, $needs:literal) => {
        on!($kind, $needs, go_shares_its_builds, damage_is_a_miss_and_is_found_and_repaired,
            what_the_last_build_used_is_fetched_before_go_asks,
            clearing_empties_one_project_and_only_with_apply);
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
