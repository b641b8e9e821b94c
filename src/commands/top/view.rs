//! Draws the board: all namespaces, one namespace, or one key. It also moves between them.

use std::time::Duration;

use ratatui::Frame;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::{Color, Style};
use ratatui::text::Line;
use ratatui::widgets::{HighlightSpacing, Paragraph, Row, Table, TableState, Wrap};

use super::board::{Board, HotKey, NamespaceFigures};
use crate::codec::escape::{excerpt, name_excerpt, printable, quoted, quoted_name};
use crate::codec::json::rfc3339;
use crate::commands::stats::{ReadCounts, percent};
use crate::pipeline::AccessKind;
use crate::report::units::show_duration;
use crate::report::{Problem, Urgency};

/// The hottest keys of the overview are those of so many namespaces.
const BUSIEST_NAMESPACES: usize = 8;
const LONGEST_NAME: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Movement {
    Up,
    Down,
    Open,
    Back,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Level {
    #[default]
    Overview,
    Namespace,
    Key,
}

/// What is shown. Rows are chosen by name, as they change places while traffic comes.
#[derive(Default)]
pub(super) struct Viewer {
    level: Level,
    namespace: Option<Vec<u8>>,
    key: Option<Vec<u8>>,
    /// The row of a key's history that is marked.
    access: usize,
    has_colour: bool,
}

/// The chosen name after a step of `rows`. One that is no longer listed counts as the first.
fn stepped(names: &[&[u8]], chosen: &Option<Vec<u8>>, rows: isize) -> Option<Vec<u8>> {
    let row = row_of(names, chosen).saturating_add_signed(rows);
    names.get(row).or(names.last()).map(|name| name.to_vec())
}

fn row_of(names: &[&[u8]], chosen: &Option<Vec<u8>>) -> usize {
    names.iter().position(|name| Some(*name) == chosen.as_deref()).unwrap_or(0)
}

impl Viewer {
    pub fn new(has_colour: bool) -> Self {
        Self { has_colour, ..Self::default() }
    }

    fn opened<'b>(&self, board: &'b Board) -> Vec<NamespaceFigures<'b>> {
        let mut namespaces = board.namespaces();
        namespaces.retain(|figures| Some(figures.name) == self.namespace.as_deref());
        namespaces
    }

    pub fn make(&mut self, movement: Movement, board: &Board) {
        let rows = match movement {
            Movement::Up => -1,
            Movement::Down => 1,
            Movement::Open | Movement::Back => 0,
        };
        match self.level {
            Level::Overview => {
                let names: Vec<_> = board.namespaces().iter().map(|figures| figures.name).collect();
                self.namespace = stepped(&names, &self.namespace, rows);
                if movement == Movement::Open && self.namespace.is_some() {
                    (self.level, self.key) = (Level::Namespace, None);
                }
            }
            Level::Namespace if movement == Movement::Back => self.level = Level::Overview,
            Level::Namespace => {
                let keys: Vec<_> =
                    board.hot_keys(&self.opened(board)).iter().map(|hot| hot.key).collect();
                self.key = stepped(&keys, &self.key, rows);
                if movement == Movement::Open && self.key.is_some() {
                    (self.level, self.access) = (Level::Key, 0);
                }
            }
            Level::Key if movement == Movement::Back => self.level = Level::Namespace,
            Level::Key => {
                let last = board.accesses_to(self.namespace(), self.key()).len().saturating_sub(1);
                self.access = self.access.saturating_add_signed(rows).min(last);
            }
        }
    }

    fn namespace(&self) -> &[u8] {
        self.namespace.as_deref().unwrap_or_default()
    }

    fn key(&self) -> &[u8] {
        self.key.as_deref().unwrap_or_default()
    }

    pub fn draw(&self, frame: &mut Frame<'_>, board: &Board) {
        let [title, body, keys] =
            Layout::vertical([Length(2), Fill(1), Length(1)]).areas(frame.area());
        let (subject, hint) = match self.level {
            Level::Overview => ("cachescope top".into(), "↑↓ choose  Enter open the namespace"),
            Level::Namespace => {
                (quoted_name(self.namespace()), "↑↓ choose  Enter open the key  ← back")
            }
            Level::Key => (
                format!("{} in {}", quoted(self.key()), quoted_name(self.namespace())),
                "↑↓ scroll  ← back",
            ),
        };
        frame.render_widget(
            Line::from(format!("{subject}  {}", status(board))).style(Style::new().bold()),
            title,
        );
        frame.render_widget(
            Line::from(format!("{hint}  q totals and quit")).style(Style::new().dim()),
            keys,
        );
        match self.level {
            Level::Overview => self.draw_overview(frame, body, board),
            Level::Namespace => self.draw_namespace(frame, body, board),
            Level::Key => self.draw_key(frame, body, board),
        }
    }

    fn draw_overview(&self, frame: &mut Frame<'_>, area: Rect, board: &Board) {
        let namespaces = board.namespaces();
        if namespaces.is_empty() {
            return frame
                .render_widget(Line::from("No read or write of cascache has come yet."), area);
        }
        let problems = Vec::from_iter(&board.problems);
        let table_height = (namespaces.len() as u16 + 2).min(area.height * 2 / 5 + 1);
        let problems_height = (problems.len() as u16 * 2).clamp(1, 6);
        let [table_area, keys_area, problems_area] =
            Layout::vertical([Length(table_height), Fill(1), Length(problems_height + 1)])
                .areas(area);
        let history_width = (area.width.saturating_sub(80) / 2 + 10).min(60);
        let rows = namespaces.iter().map(|figures| {
            let (counts, history) = (&figures.counts, board.history(figures, history_width.into()));
            [
                name_excerpt(figures.name, LONGEST_NAME),
                rate(board.per_second(counts.reads())),
                percent(counts.hit_ratio()),
                rate(board.per_second(counts.invalidations)),
                latency(figures.p99_micros),
                commonest_other(counts),
                bars(&history, ReadCounts::reads),
            ]
        });
        let columns = [
            ("NAMESPACE", Fill(1)),
            (">READS/S", Length(7)),
            (">HITS", Length(6)),
            (">INVAL/S", Length(7)),
            (">P99", Length(8)),
            (" WHY NOT A HIT", Length(21)),
            ("READS", Length(history_width)),
        ];
        let names: Vec<_> = namespaces.iter().map(|figures| figures.name).collect();
        draw_table(frame, table_area, columns, rows, Some(row_of(&names, &self.namespace)));
        let busiest = &namespaces[..namespaces.len().min(BUSIEST_NAMESPACES)];
        draw_keys(frame, keys_area, &board.hot_keys(busiest), None);
        self.draw_problems(frame, problems_area, &problems);
    }

    fn draw_namespace(&self, frame: &mut Frame<'_>, area: Rect, board: &Board) {
        let opened = self.opened(board);
        let Some(figures) = opened.first() else { return };
        let is_here = |problem: &&Problem| problem.namespace.as_deref() == Some(figures.name);
        let problems = Vec::from_iter(board.problems.iter().filter(is_here));
        let problems_height = (problems.len() as u16 * 5).clamp(1, 7);
        let [figures_area, keys_area, problems_area] =
            Layout::vertical([Length(6), Fill(1), Length(problems_height + 1)]).areas(area);
        let (counts, history) =
            (&figures.counts, board.history(figures, area.width.saturating_sub(20).into()));
        let line = |label: &str, count: fn(&ReadCounts) -> u64| {
            let rate = rate(board.per_second(count(counts)));
            Line::from(format!("{label:>10} {rate:>7}  {}", bars(&history, count)))
        };
        let (hits, p99) = (percent(counts.hit_ratio()), latency(figures.p99_micros));
        let lines = vec![
            line("reads/s", ReadCounts::reads),
            line("misses/s", ReadCounts::misses),
            line("writes/s", |counts| counts.writes),
            line("inval/s", |counts| counts.invalidations),
            Line::from(format!(
                "{:>10} {hits:>7}  p99 {p99}  {}",
                "hits",
                counts.describe_others()
            )),
        ];
        frame.render_widget(Paragraph::new(lines), figures_area);
        let hot = board.hot_keys(&opened);
        let keys: Vec<_> = hot.iter().map(|hot| hot.key).collect();
        draw_keys(frame, keys_area, &hot, Some(row_of(&keys, &self.key)));
        self.draw_problems(frame, problems_area, &problems);
    }

    fn draw_key(&self, frame: &mut Frame<'_>, area: Rect, board: &Board) {
        let accesses = board.accesses_to(self.namespace(), self.key());
        if accesses.is_empty() {
            let line = Line::from("The key is not among the namespace's latest accesses.");
            return frame.render_widget(line, area);
        }
        let rows = accesses.iter().map(|access| {
            let (what, outcome) = match access.kind {
                AccessKind::Read(outcome) => ("read", outcome.name()),
                AccessKind::Write => ("write", ""),
                AccessKind::Invalidation => ("invalidation", ""),
            };
            [
                access.time.map_or("-".into(), |time| clock(time, "00:00:00.000".len())),
                what.into(),
                outcome.into(),
                latency(access.latency_nanos.map(|nanos| nanos as u64 / 1000)),
                format!(" {}", access.client),
            ]
        });
        let columns = [
            ("TIME, UTC", Length(13)),
            ("ACCESS", Length(13)),
            ("OUTCOME", Length(16)),
            (">LATENCY", Length(8)),
            (" CLIENT", Fill(1)),
        ];
        draw_table(frame, area, columns, rows, Some(self.access));
    }

    fn draw_problems(&self, frame: &mut Frame<'_>, area: Rect, problems: &[&Problem]) {
        let mut lines = vec![Line::default()];
        for problem in problems {
            let colour =
                if problem.urgency == Urgency::Critical { Color::Red } else { Color::Yellow };
            let style = if self.has_colour { Style::new().fg(colour) } else { Style::new() };
            let text =
                format!("{} {}: {}", problem.urgency.name(), problem.title(), problem.statement());
            lines.push(Line::from(printable(text)).style(style.bold()));
            if self.level == Level::Namespace {
                lines
                    .push(Line::from(printable(format!("remedy: {}", problem.cure.in_one_line()))));
            }
        }
        lines.extend(problems.is_empty().then(|| Line::from("No problem in the latest traffic.")));
        frame.render_widget(Paragraph::new(lines).wrap(Wrap { trim: true }), area);
    }
}

/// A heading that starts with `>` is that of a number. `chosen` is the row to mark.
fn draw_table<const N: usize>(
    frame: &mut Frame<'_>,
    area: Rect,
    columns: [(&str, Constraint); N],
    rows: impl Iterator<Item = [String; N]>,
    chosen: Option<usize>,
) {
    let row = |cells: [String; N]| {
        Row::new(cells.into_iter().zip(columns).map(|(cell, (heading, _))| {
            match heading.starts_with('>') {
                true => Line::from(cell).right_aligned(),
                false => Line::from(cell),
            }
        }))
    };
    let header = row(columns.map(|(heading, _)| heading.trim_start_matches('>').into()));
    // Only the rows that can be seen are made.
    let rows = rows.take(chosen.unwrap_or(0) + usize::from(area.height)).map(row);
    let table = Table::new(rows, columns.map(|(_, width)| width))
        .header(header.style(Style::new().bold()))
        .row_highlight_style(Style::new().reversed())
        .highlight_symbol("> ")
        .highlight_spacing(HighlightSpacing::Always);
    frame.render_stateful_widget(table, area, &mut TableState::new().with_selected(chosen));
}

fn draw_keys(frame: &mut Frame<'_>, area: Rect, keys: &[HotKey<'_>], chosen: Option<usize>) {
    let rows = keys.iter().map(|hot| {
        [
            excerpt(hot.key, LONGEST_NAME),
            name_excerpt(hot.namespace, LONGEST_NAME),
            rate(hot.reads_a_second),
            percent(hot.counts.hit_ratio()),
            commonest_other(&hot.counts),
        ]
    });
    let columns = [
        ("HOTTEST KEY", Fill(2)),
        ("NAMESPACE", Fill(1)),
        (">READS/S", Length(7)),
        (">HITS", Length(6)),
        (" WHY NOT A HIT", Length(21)),
    ];
    draw_table(frame, area, columns, rows, chosen);
}

fn status(board: &Board) -> String {
    let time = board.time.map(|time| format!("{} UTC", clock(time, "00:00:00".len())));
    let span = Some(board.span()).filter(|span| !span.is_zero());
    let span = span.map(|span| format!("over the last {}", show_duration(span)));
    let end = board.has_input_ended.then(|| "the input has ended".into());
    Vec::from_iter([time, span, end].into_iter().flatten()).join(", ")
}

/// The first `length` characters of a time of day.
fn clock(unix_nanos: i64, length: usize) -> String {
    let whole =
        rfc3339(i128::from(unix_nanos - unix_nanos.rem_euclid(1_000_000_000))).unwrap_or_default();
    let seconds = whole.split_once('T').map_or("", |(_, time)| time.trim_end_matches('Z'));
    format!("{seconds}.{:09}", unix_nanos.rem_euclid(1_000_000_000)).chars().take(length).collect()
}

fn rate(per_second: f64) -> String {
    let decimals = usize::from(per_second > 0.0 && per_second < 10.0);
    format!("{per_second:.decimals$}")
}

fn latency(micros: Option<u64>) -> String {
    micros.map_or("-".into(), |micros| show_duration(Duration::from_micros(micros)))
}

/// Such as ` 29% version_missing`, for the commonest outcome that is no hit.
fn commonest_other(counts: &ReadCounts) -> String {
    let others = counts.outcomes().filter(|(outcome, _)| outcome.is_hit() != Some(true));
    others.max_by_key(|(_, count)| *count).map_or(String::new(), |(outcome, count)| {
        match count as f64 * 100.0 / counts.reads() as f64 {
            ..1.0 => format!(" <1% {}", outcome.name()),
            percent => format!(" {percent:.0}% {}", outcome.name()),
        }
    })
}

/// A bar for each interval, as high as its share of the largest.
fn bars(history: &[ReadCounts], count: fn(&ReadCounts) -> u64) -> String {
    const BARS: [char; 9] = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
    let most = history.iter().map(count).max().unwrap_or(0).max(1);
    history.iter().map(|counts| BARS[(count(counts) * 8).div_ceil(most) as usize]).collect()
}
