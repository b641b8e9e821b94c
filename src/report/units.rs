//! Sizes, durations and times, as people type and read them.

use std::time::Duration;

/// `4096`, `64K`, `1.5GiB`, `10MB`. A bare letter is a power of 1024.
pub fn parse_size(text: &str) -> Result<u64, String> {
    let text = text.trim().to_ascii_lowercase();
    let binary = if text.ends_with(['k', 'm', 'g', 't']) { "ib" } else { "" };
    let bytes = if text.ends_with(is_of_number) { "b" } else { "" };
    let size = format!("{text}{binary}{bytes}").parse::<bytesize::ByteSize>();
    size.map(|size| size.0)
        .map_err(|_| "expected a size such as 4096, 64KiB, 500MB or 10GiB".into())
}

/// `250ms`, `90s`, `1h30m`, `7d`. A bare number is seconds.
pub fn parse_duration(text: &str) -> Result<Duration, String> {
    // A century, so that adding it to a clock cannot overflow.
    const LONGEST: Duration = Duration::from_secs(3_200_000_000);
    let (text, mut total) = (text.trim().to_ascii_lowercase(), Duration::ZERO);
    let refusal = || "expected a duration such as 250ms, 90s, 1h30m or 7d".to_owned();
    let mut rest = &*text;
    // humantime knows the units, but refuses `.5s`, and a fraction that leaves part of a second.
    loop {
        let (number, tail) = rest.split_at(rest.find(|c| !is_of_number(c)).unwrap_or(rest.len()));
        let (unit, tail) = tail.split_at(tail.find(is_of_number).unwrap_or(tail.len()));
        let unit = if unit.is_empty() { "s" } else { unit };
        let unit = humantime::parse_duration(&format!("1{unit}")).map_err(|_| refusal())?;
        let seconds = number.parse::<f64>().map_err(|_| refusal())? * unit.as_secs_f64();
        total = LONGEST.min(total + Duration::from_secs_f64(seconds.min(LONGEST.as_secs_f64())));
        rest = tail;
        if rest.is_empty() {
            return Ok(total);
        }
    }
}

fn is_of_number(character: char) -> bool {
    character.is_ascii_digit() || character == '.'
}

/// RFC 3339, as nanoseconds since the Unix epoch.
pub fn parse_time(text: &str) -> Result<i128, String> {
    let time = text.trim().parse::<jiff::Timestamp>();
    time.map(|time| time.as_nanosecond())
        .map_err(|_| "expected a time with its zone, such as 2026-03-01T02:15:00Z".into())
}

pub fn show_size(bytes: u64) -> String {
    let power = (bytes.max(1).ilog2() / 10).min(4);
    match ["B", "KiB", "MiB", "GiB", "TiB"][power as usize] {
        "B" => format!("{bytes} B"),
        unit => format!("{:.1} {unit}", bytes as f64 / 1024f64.powi(power as i32)),
    }
}

pub fn show_duration(duration: Duration) -> String {
    match duration.as_secs_f64() {
        s if s < 0.001 => format!("{:.0} µs", s * 1e6),
        s if s < 1.0 => format!("{:.1} ms", s * 1e3),
        s if s < 120.0 => format!("{s:.1} s"),
        s if s < 7200.0 => format!("{:.0} min", s / 60.0),
        s if s < 172_800.0 => format!("{:.0} h", s / 3600.0),
        s => format!("{:.0} days", s / 86_400.0),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_follow_their_units() {
        for (text, size) in [
            ("0", 0),
            ("64k", 65_536),
            ("1.5 GiB", 3 << 29),
            ("2MB", 2_000_000),
            ("1Ki", 1024),
            (".5k", 512),
            ("7B", 7),
            ("1.5", 1),
        ] {
            assert_eq!(parse_size(text), Ok(size));
        }
        assert!(["", "-1", "1x", "1é", "MB"].iter().all(|text| parse_size(text).is_err()));
    }

    #[test]
    fn durations_add_their_parts() {
        assert_eq!(parse_duration("1h30m"), Ok(Duration::from_secs(5400)));
        for (text, seconds) in [
            ("90", 90),
            (".5M", 30),
            ("1H 30", 3630),
            ("1.5 min", 90),
            ("2 days", 172_800),
            ("1w", 604_800),
        ] {
            assert_eq!(parse_duration(text), Ok(Duration::from_secs(seconds)), "{text}");
        }
        assert_eq!(parse_duration("250ms"), Ok(Duration::from_millis(250)));
        assert!(["", "-1s", "1x", "1s!"].iter().all(|text| parse_duration(text).is_err()));
    }
}
