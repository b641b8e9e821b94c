//! What `serve` does with the files under it.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use super::{new_store, random_bytes, script, set_age};
use crate::support::go::files_under;

fn flip_a_bit(path: &Path) {
    let mut bytes = fs::read(path).unwrap();
    bytes[5] ^= 1;
    fs::write(path, bytes).unwrap();
}

fn contents(directory: &Path) -> Vec<(Vec<u8>, PathBuf)> {
    files_under(directory).into_iter().map(|path| (fs::read(&path).unwrap(), path)).collect()
}

#[test]
fn a_damaged_output_is_a_miss_unless_verifying_is_off() {
    for size in [100, 2_000_000] {
        let (_root, store) = new_store();
        let body = random_bytes(1, size);
        let first = script().put(1, &body).serve(&store, "");
        flip_a_bit(first.path(0));
        assert_eq!(script().get(1).serve(&store, "--no-verify").hits(), [true]);

        let noticed = script().get(1).serve(&store, "--stats");
        assert_eq!((noticed.hits(), noticed.warnings()), (vec![false], 1));
        assert!(noticed.stderr.contains("1 damaged") && !first.path(0).exists());
        assert_eq!(script().put(1, &body).get(1).serve(&store, "").content(1), body);
    }
}

#[test]
fn an_output_is_judged_by_its_content_whatever_its_attributes_say() {
    let (_root, store) = new_store();
    let puts = (1..=4).fold(script(), |puts, n| puts.put(n, &[n; 100])).serve(&store, "");
    // A rename takes the checksum along, and a new file has none.
    fs::rename(puts.path(0), puts.path(1)).unwrap();
    for (index, content) in [(2, [3; 100]), (3, [9; 100])] {
        fs::remove_file(puts.path(index))
            .and_then(|()| fs::write(puts.path(index), content))
            .unwrap();
    }
    assert_eq!(script().get(2).get(3).get(4).serve(&store, "").hits(), [false, true, false]);
    flip_a_bit(puts.path(2));
    assert_eq!(script().get(3).serve(&store, "").hits(), [false]);
}

#[test]
fn a_cut_output_is_a_miss_even_without_verifying() {
    let (_root, store) = new_store();
    let first = script().put(1, b"hello").serve(&store, "");
    fs::write(first.path(0), "hell").unwrap();
    assert_eq!(script().get(1).serve(&store, "--no-verify").hits(), [false]);
}

#[test]
fn a_put_replaces_a_damaged_output_and_never_a_sound_one() {
    let (_root, store) = new_store();
    let first = script().put(1, b"hello, world").serve(&store, "");
    let inode = || fs::metadata(first.path(0)).unwrap().ino();
    let before = inode();
    script().put(2, b"hello, world").serve(&store, "");
    assert_eq!(inode(), before);
    flip_a_bit(first.path(0));
    assert_eq!(script().put(3, b"hello, world").serve(&store, "").content(0), b"hello, world");
}

#[test]
fn an_output_is_hashed_once_a_run() {
    let (_root, store) = new_store();
    script().put(1, &[7; 1024]).put(2, &[7; 1024]).serve(&store, "");
    let served = script().get(1).get(2).get(1).serve(&store, "--stats");
    assert!(served.stderr.contains("3 hits") && served.stderr.contains(" 1.0 KiB verified"));
}

#[test]
fn a_read_only_store_keeps_its_files_and_puts_still_get_paths() {
    let (_root, store) = new_store();
    let first = script().put(1, b"sound!").put(2, b"damaged").serve(&store, "");
    flip_a_bit(first.path(1));
    let before = contents(&store);

    let requests = || script().get(1).get(2).put(3, b"new").get(3);
    let open_ended = requests().serve(&store, "--read-only --max-size 1");
    assert_eq!(open_ended.hits(), [true, false, true, true]);
    assert_eq!(open_ended.content(3), b"new");
    // Without `close` the paths may have been passed on, and a second run adds no copy.
    assert_eq!(requests().serve(&store, "--read-only").path(3), open_ended.path(3));
    let closed = script().put(4, b"newer").close().serve(&store, "--read-only");
    script().close().serve(&store, "--read-only");
    assert!(!closed.path(0).exists() && open_ended.path(3).exists());
    assert_eq!(contents(&store), before);
}

#[test]
fn a_seed_is_copied_with_its_times_verified_and_left_alone() {
    let (root, store) = new_store();
    let seed = root.path().join("seed");
    let original = script().put(1, b"sound!").put(2, b"damaged").get(1).serve(&seed, "");
    flip_a_bit(original.path(1));
    set_age(original.path(0), 48);
    let state = || (contents(&seed), fs::metadata(original.path(0)).unwrap().mtime());
    let before = state();

    let option = format!("--seed {}", seed.join("go").display());
    let served = script().get(1).get(2).get(3).serve(&store, &option);
    assert_eq!((served.hits(), served.warnings()), (vec![true, false, false], 1));
    assert!(served.path(0).starts_with(&store));
    assert_eq!(served.answers[0].time, original.answers[2].time);
    assert_eq!(state(), before);
}

#[test]
fn many_servers_share_a_store() {
    let (_root, store) = new_store();
    let body = |action: u8| random_bytes((action % 8).into(), 100_000);
    let requests = (0..40).fold(script(), |requests, n| requests.put(n, &body(n)).get(n));
    std::thread::scope(|scope| {
        scope.spawn(|| (0..10).for_each(|_| _ = script().close().serve(&store, "--max-size 1")));
        for _ in 0..4 {
            scope.spawn(|| {
                let served = requests.serve(&store, "--max-size 1");
                assert!((0..80).all(|index| served.content(index) == body(index as u8 / 2)));
                assert_eq!(served.warnings(), 0, "{}", served.stderr);
            });
        }
    });
}
