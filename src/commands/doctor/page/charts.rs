//! Bar charts as inline SVG.
//!
//! Widths are in percent and heights in pixels, so a chart fits any page while its text keeps its
//! size. A plotting crate would scale the text with the picture, and fix the colours.

use maud::{Markup, html};

const ROW_HEIGHT: usize = 38;
const PLOT_TOP: f64 = 20.0;
const PLOT_HEIGHT: f64 = 150.0;

/// The fills of the series: plain, hatched and dotted, so that no colour is needed to tell them.
pub(super) fn patterns() -> Markup {
    html! {
        svg.patterns width="0" height="0" aria-hidden="true" {
            @for series in 0..3 {
                pattern id={ "series-" (series) } width="6" height="6" patternUnits="userSpaceOnUse" {
                    rect class={ "fill-" (series) } width="6" height="6" {}
                    @if series == 1 { path d="M-1,1 l2,-2 M0,6 l6,-6 M5,7 l2,-2" {} }
                    @if series == 2 { circle cx="3" cy="3" r="1.3" {} }
                }
            }
        }
    }
}

fn fill(series: usize) -> String {
    format!("url(#series-{series})")
}

fn percent(part: u64, whole: u64) -> String {
    format!("{:.2}%", 100.0 * part as f64 / whole.max(1) as f64)
}

fn legend(series: &[&str]) -> Markup {
    html! {
        @if series.len() > 1 {
            figcaption {
                @for (index, name) in series.iter().enumerate() {
                    span { svg width="14" height="14" { rect width="14" height="14" fill=(fill(index)) {} } (name) }
                }
            }
        }
    }
}

/// Each series that is not empty, with its index and the sum of those before it.
fn stacked(amounts: &[u64]) -> impl Iterator<Item = (usize, u64, u64)> {
    let with_start = amounts.iter().enumerate().scan(0u64, |sum, (series, &amount)| {
        Some((series, std::mem::replace(sum, sum.saturating_add(amount)), amount))
    });
    with_start.filter(|&(.., amount)| amount > 0)
}

fn total(amounts: &[u64]) -> u64 {
    amounts.iter().fold(0, |sum, &amount| sum.saturating_add(amount))
}

pub(super) struct Bar {
    pub label: String,
    /// One for each series.
    pub amounts: Vec<u64>,
    /// The amounts in words, with their unit.
    pub figure: String,
}

/// A bar a row, under its label and its figure.
pub(super) fn bars(title: &str, series: &[&str], rows: &[Bar]) -> Markup {
    let longest = rows.iter().map(|row| total(&row.amounts)).max().unwrap_or(0);
    html! {
        figure {
            (legend(series))
            svg width="100%" height=(rows.len() * ROW_HEIGHT) role="img" aria-label=(title) {
                @for (index, row) in rows.iter().enumerate() {
                    @let top = index * ROW_HEIGHT;
                    text x="0" y=(top + 13) { (row.label) }
                    text.faint x="100%" y=(top + 13) text-anchor="end" { (row.figure) }
                    line x1="0" x2="100%" y1=(top + 25) y2=(top + 25) {}
                    @for (series, start, amount) in stacked(&row.amounts) {
                        rect x=(percent(start, longest)) y=(top + 18) width=(percent(amount, longest))
                            height="14" fill=(fill(series)) {}
                    }
                }
            }
        }
    }
}

/// A column for each step of time. `unit` names what is counted, and `ends` the first and last time.
pub(super) fn columns(
    unit: &str,
    series: &[&str],
    steps: &[Vec<u64>],
    ends: [String; 2],
) -> Markup {
    let highest = steps.iter().map(|step| total(step)).max().unwrap_or(0);
    let height = |amount: u64| PLOT_HEIGHT * amount as f64 / highest.max(1) as f64;
    let (bottom, count) = (PLOT_TOP + PLOT_HEIGHT, steps.len() as u64);
    html! {
        figure {
            (legend(series))
            svg width="100%" height=(bottom + 20.0) role="img" aria-label=(unit) {
                text.faint x="0" y="13" { (highest) " " (unit) }
                line x1="0" x2="100%" y1=(PLOT_TOP) y2=(PLOT_TOP) {}
                line x1="0" x2="100%" y1=(bottom) y2=(bottom) {}
                @for (index, step) in steps.iter().enumerate() {
                    @for (series, start, amount) in stacked(step) {
                        rect x=(percent(index as u64, count)) width=(percent(9, 10 * count))
                            y=(format!("{:.1}", bottom - height(start.saturating_add(amount))))
                            height=(format!("{:.1}", height(amount))) fill=(fill(series)) {}
                    }
                }
                text.faint x="0" y=(bottom + 16.0) { (ends[0]) }
                text.faint x="100%" y=(bottom + 16.0) text-anchor="end" { (ends[1]) }
            }
        }
    }
}
