//! Each part of a URL is honoured or refused.

use tempfile::tempdir;

use super::keyspace::{Namespace, load};
use super::refusals::assert_refused;
use crate::support::cachescope;
use crate::support::redis::{Server, free_port};

#[test]
fn an_option_that_is_not_honoured_is_refused_before_anything_is_sent() {
    let url = format!("redis://:secret@127.0.0.1:{}", free_port());
    for (options, reason) in [
        ("?pool_size=3", "the option pool_size is unknown"),
        ("?ssl", "has no value"),
        ("?ssl=maybe", "neither true nor false"),
        ("?protocol=3", "only protocol=2"),
        ("/1?database=2", "two databases"),
        ("?db=1&database=2", "two values for db"),
        ("?password=other", "two passwords"),
        ("?sentinel-password=other", "need --sentinel-master"),
        ("?tls-name=cache", "need rediss://"),
    ] {
        assert_refused(&format!("{url}{options}"), reason);
    }
    assert_refused(&(url.replace("redis", "rediss") + "?tls=false"), "on and off");
}

#[test]
#[ignore = "needs redis-server"]
fn a_user_without_a_password_does_not_act_as_default() {
    let server = Server::start();
    load(&server, 0, &[(Namespace(3, "users").value_key("a"), vec![1])]);
    server.run::<()>("ACL SETUSER audit on nopass ~* +@all -@write");
    server.run::<()>("ACL SETUSER locked on >secret ~* +@all");
    let directory = tempdir().unwrap();
    let with = |credentials: &str| server.url().replace("//", &format!("//{credentials}@"));
    for url in [with("audit:"), with("audit"), server.url() + "?user=audit"] {
        cachescope("validate").arg(&url).exits(1);
        cachescope("repair --apply").arg(url).option("-o", directory.path().join("out")).exits(2);
    }
    for url in [with("locked:"), with("locked"), with("nobody:")] {
        assert_refused(&url, "refused the user or the password");
    }
    assert_eq!(server.run::<u64>("DBSIZE"), 1);
}

#[test]
#[ignore = "needs redis-server"]
fn a_password_may_look_like_an_option_and_an_option_names_the_database() {
    let server = Server::start();
    load(&server, 3, &[(Namespace(3, "users").value_key("a"), vec![1])]);
    server.run::<()>("ACL SETUSER app on >a&pass=b/c@d ~* +@all");
    server.run::<()>("ACL SETUSER default off");
    let url = server.url().replace("//", "//app:a&pass=b/c@d@");
    cachescope("validate").arg(format!("{url}?database=3")).exits(1);
    cachescope("validate").arg(format!("{url}?database=2&tls=false")).exits(0);
    let in_option = server.url().replace("//", "//app@") + "?password=a%26pass=b/c@d";
    cachescope("validate").arg(in_option).exits(1);
}
