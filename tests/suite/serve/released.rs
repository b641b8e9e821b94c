//! What the first release of `serve` wrote is still found. It made the files in `fixtures/serve`.

use std::fs;

use super::{new_store, script};
use crate::support::fixture;
use crate::support::go::files_under;
use crate::support::redis::Server;

#[test]
fn its_store_still_hits() {
    let (original, (_root, store)) = (fixture("serve/store"), new_store());
    for file in files_under(&original) {
        let copy = store.join(file.strip_prefix(&original).unwrap());
        fs::create_dir_all(copy.parent().unwrap()).and_then(|()| fs::copy(file, copy)).unwrap();
    }
    let served = script().get(1).serve(&store, "");
    assert_eq!((served.content(0), served.warnings()), (b"hello".into(), 0));
}

#[test]
#[ignore = "needs redis-server"]
fn its_keys_in_redis_still_hit() {
    let (redis, (_root, store)) = (Server::loaded(&fixture("serve/dump.rdb")), new_store());
    let options = format!("--remote {} --remote-timeout 30s", redis.url());
    let served = script().get(1).get(2).serve(&store, &options);
    assert_eq!((served.content(0), served.warnings()), (b"hello".into(), 0));
    assert!(served.content(1) == vec![7; 3_000_000]);
}
