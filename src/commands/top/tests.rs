//! The screen, drawn on ratatui's test backend, and the clock behind it.

use std::time::{Duration, Instant};

use ratatui::Terminal;
use ratatui::backend::TestBackend;

use super::board::Board;
use super::intervals::IntervalClock;
use super::view::{Movement, Viewer};
use crate::codec::keys::{Layout, Role, StorageKey, storage_key};
use crate::engine::verdict::ReadOutcome;
use crate::pipeline::{Access, AccessKind};
use crate::report::{Flow, Origin, Verdict};

const SECOND: i64 = 1_000_000_000;
const HIT: AccessKind = AccessKind::Read(ReadOutcome::Entry(Verdict::Hit));
const LOST: AccessKind = AccessKind::Read(ReadOutcome::Entry(Verdict::VersionMissing));

fn add(board: &mut Board, second: i64, (namespace, key): (&str, &str), kind: AccessKind) {
    let key = storage_key(Layout::V3, Role::Single, namespace.as_bytes(), key.as_bytes());
    let flow = Flow { name: "10.0.0.1:40000>10.0.0.2:6379".into(), ..Flow::default() };
    let origin =
        Origin { flow: Some(&flow), captured_at: Some(second * SECOND), ..Origin::default() };
    let key = StorageKey::parse(&key).unwrap();
    board.add(&Access { kind, key, origin, latency_nanos: Some(100_000) }, second);
}

/// Three seconds, in each of which `product` is read 40 times, and `user` twice.
fn busy_board() -> Board {
    let mut board = Board::new(Duration::from_secs(1));
    for second in 0..3 {
        (0..30).for_each(|_| add(&mut board, second, ("product", "7"), HIT));
        (0..10).for_each(|_| add(&mut board, second, ("product", "8"), LOST));
        (0..2).for_each(|_| add(&mut board, second, ("user", "\x1b[2J"), HIT));
        add(&mut board, second, ("product", "8"), AccessKind::Invalidation);
        board.end_interval(second, second + 1);
    }
    board
}

fn screen(viewer: &Viewer, board: &Board, (width, height): (u16, u16)) -> Vec<String> {
    let mut terminal = Terminal::new(TestBackend::new(width, height)).unwrap();
    terminal.draw(|frame| viewer.draw(frame, board)).unwrap();
    let rows = terminal.backend().buffer().content.chunks(width.max(1).into());
    let text =
        |row: &[ratatui::buffer::Cell]| row.iter().map(|cell| cell.symbol()).collect::<String>();
    rows.map(|row| Vec::from_iter(text(row).split_whitespace()).join(" ")).collect()
}

#[track_caller]
fn assert_shows(viewer: &Viewer, board: &Board, lines: &[&str]) {
    let screen = screen(viewer, board, (80, 24));
    for line in lines {
        assert!(screen.iter().any(|shown| shown == line), "{line}\n{}", screen.join("\n"));
    }
}

#[test]
fn the_overview_has_each_namespace_and_the_hottest_keys_escaped() {
    let lines = [
        "cachescope top 00:00:02 UTC, over the last 3.0 s",
        "> product 40 75.0% 1.0 100 µs 25% version_missing ███",
        "user 2.0 100.0% 0 100 µs ███",
        "7 product 30 100.0%",
        "\\x1b[2J user 2.0 100.0%",
    ];
    assert_shows(&Viewer::new(false), &busy_board(), &lines);
}

#[test]
fn keys_open_a_namespace_and_then_a_key_s_history() {
    let (mut viewer, board) = (Viewer::new(false), busy_board());
    for step in [Movement::Down, Movement::Down, Movement::Up, Movement::Open] {
        viewer.make(step, &board);
    }
    assert_shows(&viewer, &board, &["misses/s 10 ███", "> 7 product 30 100.0%"]);
    for step in [Movement::Down, Movement::Open] {
        viewer.make(step, &board);
    }
    let history = [
        "> 00:00:02.000 invalidation 100 µs 10.0.0.1:40000",
        "00:00:02.000 read version_missing 100 µs 10.0.0.1:40000",
    ];
    assert_shows(&viewer, &board, &history);
    for step in [Movement::Back, Movement::Back] {
        viewer.make(step, &board);
    }
    assert!(screen(&viewer, &board, (80, 24))[0].starts_with("cachescope top"));
}

#[test]
fn every_view_can_be_drawn_at_any_size() {
    for board in [Board::new(Duration::from_secs(1)), busy_board()] {
        let mut viewer = Viewer::new(true);
        for _ in 0..3 {
            for size in [(1, 1), (10, 3), (40, 10), (80, 24), (300, 100)] {
                let last = screen(&viewer, &board, size).pop().unwrap();
                assert!(size.0 < 80 || last.ends_with("q totals and quit"), "{size:?}: {last}");
            }
            viewer.make(Movement::Open, &board);
        }
    }
}

#[test]
fn the_board_forgets_what_is_old() {
    let mut board = busy_board();
    for second in 3..3000 {
        add(&mut board, second, ("product", "7"), HIT);
        board.end_interval(second, second + 1);
    }
    assert_eq!(board.recent_reads().total().reads(), 60);
    assert_eq!(board.accesses_to(b"product", b"7").len(), 2000);
}

#[test]
fn an_interval_ends_by_the_input_s_clock_or_after_silence() {
    let (mut clock, start) = (IntervalClock::new(Duration::from_secs(1)), Instant::now());
    let ends = [100, 100, 102, 101].map(|second| clock.advance_to(Some(second * SECOND + 5)));
    assert_eq!(ends, [None, None, Some(100), None]);
    let ends =
        [0, 2, 3].map(|seconds| clock.advance_in_silence(start + Duration::from_secs(seconds)));
    assert_eq!(ends, [None, None, Some(102)]);
    assert_eq!((clock.advance_to(Some(SECOND)), clock.current()), (Some(103), Some(1)));
}
