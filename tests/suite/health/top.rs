//! `top`, as lines and on a real terminal.

use serde_json::{Value, json};

use super::service::Traffic;
use super::{count, lines_of};
use crate::support::{cachescope, case};

#[test]
fn off_a_terminal_each_interval_has_its_lines_and_the_summary_is_that_of_stats() {
    let mut traffic = Traffic::default();
    traffic.read(0, "a", [Some(1), Some(1)]).read(0, "b", [None, None]).wait(3000);
    traffic.read(0, "a", [Some(1), Some(2)]).invalidate(0, "a", 3);
    let run = |words| cachescope(words).stdin(traffic.capture()).exits(0);
    let expected = [
        json!({"type": "reads", "time": "2023-11-14T22:13:20Z", "namespace": "shop", "hit": 1, "absent": 1}),
        json!({"type": "reads", "time": "2023-11-14T22:13:23Z", "namespace": "shop", "stale": 1, "invalidations": 1}),
        run("stats --json").summary(),
    ];
    assert_eq!(run("top").json(), expected);
    assert_eq!(lines_of(&run("top --json --interval 10s"), "reads").len(), 1);
}

#[test]
fn monitor_text_and_a_log_without_times_are_counted_too() {
    let sum = |name, field| -> u64 {
        let ran = cachescope("top").arg(case("health").join(name)).exits(0);
        lines_of(&ran, "reads").iter().map(|line: &Value| count(line, field)).sum()
    };
    assert_eq!(
        [sum("monitor-reads.txt", "unjudged"), sum("revived.aof", "invalidations")],
        [33, 1]
    );
}

#[cfg(unix)]
mod on_a_terminal {
    use std::process::Command;
    use std::time::{Duration, Instant};

    use super::super::service::{Keys, V3};
    use crate::support::PROGRAM;
    use crate::support::redis::Server;

    /// A shell of 80 by 24 in a tmux server of its own.
    struct Tmux(tempfile::TempDir);

    impl Tmux {
        fn start() -> Self {
            let tmux = Self(tempfile::tempdir().unwrap());
            tmux.run(&["new-session", "-d", "-x", "80", "-y", "24", "bash --norc"]);
            tmux
        }

        fn run(&self, words: &[&str]) -> String {
            let mut tmux = Command::new("tmux");
            tmux.args(["-u", "-f", "/dev/null", "-S"])
                .arg(self.0.path().join("socket"))
                .args(words);
            String::from_utf8_lossy(&tmux.output().expect("tmux is installed").stdout).into()
        }

        fn press(&self, keys: &[&str]) {
            self.run(&[&["send-keys"], keys].concat());
        }

        /// Calls `meanwhile` until the screen has `text`, and returns the screen.
        #[track_caller]
        fn wait_for(&self, text: &str, meanwhile: impl Fn()) -> String {
            let deadline = Instant::now() + Duration::from_secs(60);
            loop {
                let screen = self.run(&["capture-pane", "-p"]);
                if screen.contains(text) {
                    return screen;
                }
                assert!(Instant::now() < deadline, "no {text:?} in\n{screen}");
                meanwhile();
                std::thread::sleep(Duration::from_millis(50));
            }
        }

        #[track_caller]
        fn assert_restored(&self) {
            assert_eq!(
                self.run(&["display", "-p", "#{alternate_on} #{cursor_flag}"]).trim(),
                "0 1"
            );
        }
    }

    impl Drop for Tmux {
        fn drop(&mut self) {
            self.run(&["kill-server"]);
        }
    }

    /// Says how the pipeline ended, and whether the terminal takes lines again.
    const AFTERWARDS: &str = "echo \"exit=$? $(stty -a | grep -o ' .\\?icanon')\"";

    #[test]
    #[ignore = "needs tmux, Redis, and tcpdump as root"]
    fn it_shows_a_real_tcpdump_takes_keys_survives_a_resize_and_ends_with_the_totals() {
        let (server, tmux) = (Server::start(), Tmux::start());
        Keys::default()
            .value(V3, "hot", "{}", None)
            .version(V3, "hot", 1, None)
            .value(V3, "lost", "{}", None)
            .load(&server);
        let read = || {
            for key in ["hot", "hot", "hot", "lost"] {
                server.call::<redis::Value>(&[b"MGET", &V3.value_key(key), &V3.version_key(key)]);
            }
        };
        let line =
            format!("tcpdump -i lo -U -w - port {} | {PROGRAM} top; {AFTERWARDS}", server.port);
        tmux.press(&[&line, "Enter"]);
        let screen = tmux.wait_for("critical versions.lost in \"shop\"", read);
        assert!(screen.contains("% version_missing") && !screen.contains("listening"), "{screen}");
        tmux.press(&["Enter"]);
        tmux.wait_for("misses/s", read);
        tmux.press(&["Down", "Enter"]);
        let screen = tmux.wait_for("\"lost\" in \"shop\"", read);
        assert!(screen.contains("version_missing") && screen.contains("127.0.0.1:"), "{screen}");
        for [columns, rows] in [["20", "5"], ["120", "40"]] {
            tmux.run(&["resize-window", "-x", columns, "-y", rows]);
        }
        tmux.press(&["Left", "Left"]);
        tmux.wait_for("open the namespace", read);
        tmux.press(&["q"]);
        // tcpdump ends when it next writes.
        let screen = tmux.wait_for("exit=0  icanon", read);
        assert!(screen.contains("hit ratio: "), "{screen}");
        tmux.assert_restored();
    }

    #[test]
    #[ignore = "needs tmux"]
    fn ctrl_c_ends_a_silent_pipe_and_gives_the_terminal_back() {
        let tmux = Tmux::start();
        let monitor = crate::support::case("health/monitor-reads.txt");
        tmux.press(&[&format!("(cat {}; sleep 600) | {PROGRAM} top", monitor.display()), "Enter"]);
        tmux.wait_for("100% unjudged", || {});
        tmux.press(&["C-c"]);
        tmux.wait_for("33 unjudged reads", || {});
        tmux.press(&[AFTERWARDS, "Enter"]);
        tmux.wait_for("exit=130  icanon", || {});
        tmux.assert_restored();
    }
}
