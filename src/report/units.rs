//! Sizes, durations and times, as people type and read them.

use std::time::Duration;

/// `4096`, `64K`, `1.5GiB`, `10MB`. A bare letter is a power of 1024.
pub fn parse_size(text: &str) -> Result<u64, String> {
    let refusal = || "expected a size such as 4096, 64KiB, 500MB or 10GiB".to_owned();
    let (number, unit) = split_unit(text).ok_or_else(refusal)?;
    let unit = unit.to_ascii_lowercase();
    let parts = if unit.is_empty() { Some(("b", "")) } else { unit.split_at_checked(1) };
    let (prefix, suffix) = parts.ok_or_else(refusal)?;
    let power = "bkmgt".find(prefix).ok_or_else(refusal)?;
    let base: f64 = match suffix {
        "" | "i" | "ib" => 1024.0,
        "b" => 1000.0,
        _ => return Err(refusal()),
    };
    Ok((number * base.powi(power as i32)) as u64)
}

/// `250ms`, `90s`, `1h30m`, `7d`. A bare number is seconds.
pub fn parse_duration(text: &str) -> Result<Duration, String> {
    let refusal = || "expected a duration such as 250ms, 90s, 1h30m or 7d".to_owned();
    let (mut rest, mut seconds) = (text, 0.0);
    loop {
        let (number, tail) = split_unit(rest).ok_or_else(refusal)?;
        let unit_length = tail.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(tail.len());
        let scale = match tail[..unit_length].to_ascii_lowercase().as_str() {
            "ms" => 0.001,
            "" | "s" => 1.0,
            "m" | "min" => 60.0,
            "h" => 3600.0,
            "d" => 86_400.0,
            "w" => 604_800.0,
            _ => return Err(refusal()),
        };
        seconds += number * scale;
        rest = &tail[unit_length..];
        if rest.is_empty() {
            // A century, so that adding it to a clock cannot overflow.
            return Ok(Duration::from_secs_f64(f64::min(seconds, 3.2e9)));
        }
    }
}

/// RFC 3339, as nanoseconds since the Unix epoch.
pub fn parse_time(text: &str) -> Result<i128, String> {
    let time = text.trim().parse::<jiff::Timestamp>();
    time.map(|time| time.as_nanosecond())
        .map_err(|_| "expected a time with its zone, such as 2026-03-01T02:15:00Z".into())
}

fn split_unit(text: &str) -> Option<(f64, &str)> {
    let text = text.trim();
    let digits = text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len());
    Some((text[..digits].parse().ok()?, text[digits..].trim_start()))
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
        for (text, size) in [("0", 0), ("64k", 65_536), ("1.5 GiB", 3 << 29), ("2MB", 2_000_000)] {
            assert_eq!(parse_size(text), Ok(size));
        }
        assert!(["", "-1", "1x", "1é", "MB"].iter().all(|text| parse_size(text).is_err()));
    }

    #[test]
    fn durations_add_their_parts() {
        assert_eq!(parse_duration("1h30m"), Ok(Duration::from_secs(5400)));
        assert_eq!(parse_duration("250ms"), Ok(Duration::from_millis(250)));
        assert!(["", "-1s", "1y", "1s!"].iter().all(|text| parse_duration(text).is_err()));
    }
}
