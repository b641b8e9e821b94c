//! One line for what went wrong with a request.
//!
//! The library's own text holds the whole URL and the server's answer, and either may hold a secret.

use std::error::Error;

use crate::codec::escape::excerpt;

const BEFORE_STATUS: &str = "status code: ";

pub(super) fn describe(name: &str, error: &object_store::Error) -> String {
    let causes = std::iter::successors(Some(error as &dyn Error), |error| (*error).source());
    let cause = causes.last().map(ToString::to_string).unwrap_or_default();
    let Some((_, answer)) = cause.split_once(BEFORE_STATUS) else {
        let cause = cause.split(" for url (").next().unwrap_or_default();
        return format!("cannot reach {name}: {}", excerpt(cause.as_bytes(), 200));
    };
    let (status, body) = answer.split_once(':').unwrap_or((answer, ""));
    let code = body.split_once("<Code>").and_then(|(_, rest)| rest.split_once('<'));
    let code = code.map(|(code, _)| format!(", {}", excerpt(code.as_bytes(), 60)));
    let advice = match status.split(' ').next().unwrap_or_default() {
        "401" | "403" if name.starts_with("http") => " (check CACHESCOPE_REMOTE_TOKEN)",
        "401" | "403" => " (check the keys, and that they may read, write and list)",
        "404" => " (check that the bucket or folder exists)",
        "405" | "501" => " (the server must allow PUT and DELETE)",
        "413" => " (the server must take bodies of 8 MiB)",
        "507" => " (free some space)",
        _ => "",
    };
    format!("{name} answered {status}{}{advice}", code.unwrap_or_default())
}

/// A misspelt bucket answers 404 too, and must not pass for an empty cache.
pub(super) fn lacks_bucket(error: &object_store::Error) -> bool {
    let text = error.to_string();
    ["<Code>NoSuchBucket<", "<Code>ContainerNotFound<"].iter().any(|code| text.contains(code))
}

/// An error for a request that the library did not make, in the words that it would have.
pub(super) fn of_request(error: reqwest::Error) -> object_store::Error {
    let source: Box<dyn Error + Send + Sync> = match error.status() {
        Some(status) => format!("{BEFORE_STATUS}{status}").into(),
        None => error.into(),
    };
    object_store::Error::Generic { store: "HTTP", source }
}
