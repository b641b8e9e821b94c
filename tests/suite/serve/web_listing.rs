//! `validate` on a web server whose index pages do not tell the truth.

use std::sync::{Arc, Mutex};

use super::{new_store, script};
use crate::support::mock_server::MockServer;
use crate::support::{Ran, cachescope, file_with};

fn path(action: u8) -> String {
    format!("/cachescope-go-v1/action/{}", const_hex::encode([action; 32]))
}

/// Three actions, and the page that lists them, which a test may change.
fn remote() -> (MockServer, Arc<Mutex<String>>) {
    let page = |names: &[String]| {
        let links: String =
            names.iter().map(|name| format!("<a href=\"{name}\">x</a>\n")).collect();
        format!("<html><h1>Index of /</h1><pre>{links}</pre></html>")
    };
    let actions = Arc::new(Mutex::new(page(&[1, 2, 3].map(|n| const_hex::encode([n; 32])))));
    let served = actions.clone();
    let server = MockServer::start(move |request| match (&*request.method, &*request.target) {
        ("GET", "/") => Some((200, page(&["cachescope-go-v1/".into()]))),
        ("GET", "/cachescope-go-v1/") => Some((200, page(&["action/".into()]))),
        ("GET", "/cachescope-go-v1/action/") => Some((200, served.lock().unwrap().clone())),
        _ => None,
    });
    let puts = (1..=3).fold(script(), |puts, n| puts.put(n, &[n]));
    puts.serve(&new_store().1, &format!("--remote {} --remote-timeout 60s", server.url()));
    (server, actions)
}

fn validate(server: &MockServer, options: &str) -> Ran {
    cachescope(&format!("validate --json {} {options}", server.url())).run()
}

#[test]
fn a_baseline_excuses_only_the_object_that_it_names() {
    let (server, _) = remote();
    let sound = server.contents().objects.insert(path(1), b"junk".into()).unwrap();
    let baseline = file_with(validate(&server, "").stdout);
    let options = format!("--baseline {}", baseline.path().display());
    assert_eq!(validate(&server, &options).code, 0);
    server.contents().objects.extend([(path(1), sound), (path(2), b"junk".into())]);
    assert_eq!(validate(&server, &options).codes(), ["remote.entry"]);
}

#[test]
fn a_listed_object_that_is_not_there_is_counted() {
    let (server, _) = remote();
    assert_eq!(validate(&server, "").summary()["complete"], true);
    server.contents().objects.remove(&path(2));
    let summary = validate(&server, "").summary();
    assert_eq!([&summary["records"], &summary["passed_over"]["unread_objects"]], [2, 1]);
    assert_eq!(summary["complete"], false);
}

#[test]
fn a_cut_index_page_is_not_complete() {
    let (server, page) = remote();
    page.lock().unwrap().truncate(150);
    let ran = validate(&server, "");
    assert_eq!(
        (ran.codes(), &ran.summary()["complete"]),
        (vec!["remote.unlisted".into()], &false.into())
    );
    // The list of recent use names the other two.
    assert_eq!(ran.summary()["records"], 3);
}
