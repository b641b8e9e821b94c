//! Each format of the embedded store stays readable, even where nothing can be written.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::place::Place;
use crate::support::{Run, fixture};

fn copy_of(name: &str) -> (Place, PathBuf) {
    let place = Place::embedded();
    let directory = PathBuf::from(place.name());
    for file in ["format", "store.db"] {
        let bytes = fs::read(fixture("store").join(name).join(file)).unwrap();
        fs::write(directory.join(file), bytes).unwrap();
    }
    (place, directory)
}

fn database(directory: &Path) -> rusqlite::Connection {
    rusqlite::Connection::open(directory.join("store.db")).unwrap()
}

/// What the reading commands print of the store in `fixtures/store/format-1`.
fn everything(command: impl Fn(&str) -> Run) -> String {
    let reads =
        ["list", "export", "check", "get --namespace users 42", "history --namespace legacy a"];
    reads.map(|words| command(&format!("store {words} --json")).exits(0).text()).concat()
}

#[test]
fn format_1_is_read_as_it_is_and_migrated_by_the_first_write() {
    let (place, directory) = copy_of("format-1");
    assert_eq!(place.keys(), ["legacy/a", "users/42", "carts/Sa"]);
    assert_eq!(place.command("store get --namespace users 42").exits(0).text(), "Ada");
    assert_eq!(place.command("store history --namespace legacy a --json").exits(0).json().len(), 2);
    let before = everything(|words| place.command(words));
    for file in ["format", "store.db"] {
        let original = fs::read(fixture("store/format-1").join(file)).unwrap();
        assert!(fs::read(directory.join(file)).unwrap() == original);
    }
    place.command("store invalidate --format loom other").exits(0);
    assert_eq!(fs::read_to_string(directory.join("format")).unwrap(), "cachescope store 2\n");
    assert_eq!(everything(|words| place.command(words)), before);
}

#[test]
fn a_bulks_member_is_found_with_the_index_and_without() {
    let (place, directory) = copy_of("format-2");
    let expected = ["legacy/a", "legacy/b", "users/42", "carts/Sa"];
    let member = || place.command("store get --namespace legacy b");
    assert_eq!(place.keys(), expected);
    assert_eq!(member().exits(0).text(), "in a bulk");

    // Only a read that goes by the index can miss now.
    database(&directory).execute_batch("DELETE FROM members").unwrap();
    member().exits(1);
    assert_eq!(place.command("store check --json").exits(1).codes(), ["store.database"]);

    database(&directory).execute_batch("DROP TABLE members; PRAGMA user_version = 1").unwrap();
    member().exits(0);
    place.command("store gc").exits(0);
    let rows =
        || database(&directory).query_row("SELECT count(*) FROM members", [], |row| row.get(0));
    assert_eq!(rows(), Ok(2));
    member().exits(0);
    place.command("store gc --max-age 0").exits(0);
    assert_eq!(rows(), Ok(0));
}

#[test]
fn a_newer_format_is_refused_and_left_alone() {
    let place = Place::embedded();
    let directory = PathBuf::from(place.name());
    fs::write(directory.join("format"), "cachescope store 3\n").unwrap();
    for command in ["store list", "store put k", "store check", "store gc"] {
        assert!(place.command(command).exits(2).stderr.contains("upgrade cachescope"));
    }
    assert_eq!(fs::read_dir(directory).unwrap().count(), 1);
}

#[cfg(unix)]
mod without_writing {
    use std::os::unix::fs::{MetadataExt, PermissionsExt};
    use std::os::unix::process::CommandExt;

    use super::*;
    use crate::support::{PROGRAM, cachescope};

    #[test]
    fn a_full_disk_can_be_read() {
        let (place, _) = copy_of("format-1");
        let limited = |words: &str| {
            let mut run = cachescope("");
            run.command = std::process::Command::new("sh");
            let script = format!(r#"trap '' XFSZ; ulimit -f 0; exec "$0" {words} --store "$1""#);
            run.option("-c", script).arg(PROGRAM).arg(place.name())
        };
        assert_eq!(everything(limited), everything(|words| place.command(words)));
        assert!(limited("store put k").exits(2).stderr.contains("free space"));
    }

    #[test]
    fn a_read_only_copy_can_be_read_with_what_its_log_holds() {
        let (original, source) = copy_of("format-1");
        // An open connection keeps the next write in the log.
        let reader = database(&source);
        reader.execute_batch("SELECT count(*) FROM entries").unwrap();
        original.command("store put --namespace users 42").stdin("Grace").exits(0);
        let root = tempfile::TempDir::new().unwrap();
        let set_mode =
            |path: &Path, mode| fs::set_permissions(path, PermissionsExt::from_mode(mode));
        set_mode(root.path(), 0o755).unwrap();
        // Permissions do not bind root, and another user may not reach the build directory.
        let (is_root, program) =
            (root.path().metadata().unwrap().uid() == 0, root.path().join("program"));
        if is_root && fs::hard_link(PROGRAM, &program).is_err() {
            assert!(
                std::process::Command::new("cp")
                    .arg(PROGRAM)
                    .arg(&program)
                    .status()
                    .unwrap()
                    .success()
            );
        }
        for (count, value) in [(2, "Ada"), (3, "Grace"), (4, "Grace")] {
            let copy = root.path().join(format!("{count} files?"));
            fs::create_dir(&copy).unwrap();
            for file in &["format", "store.db", "store.db-wal", "store.db-shm"][..count] {
                // Closing a file of the database here would release this process's locks on it.
                let mut cp = std::process::Command::new("cp");
                assert!(cp.arg(source.join(file)).arg(&copy).status().unwrap().success());
                set_mode(&copy.join(file), 0o444).unwrap();
            }
            set_mode(&copy, 0o555).unwrap();
            let read_only = |words: &str| {
                let mut run = cachescope(words);
                if is_root {
                    run.command = std::process::Command::new(&program);
                    run.command.args(words.split(' ')).uid(65534);
                }
                run.option("--store", &copy)
            };
            assert_eq!(read_only("store get --namespace users 42").exits(0).text(), value);
            assert!(everything(read_only).contains(r#""records":3"#));
            assert!(read_only("store put k").exits(2).stderr.contains("cannot use the store"));
            set_mode(&copy, 0o755).unwrap();
        }
    }
}
