//! What went wrong with a request: one line for the user, and whether it concerns one object alone.
//!
//! The library's own text holds the whole URL and the server's answer, and either may hold a secret.

use std::error::Error;

use object_store::client::{HttpError, HttpErrorKind};

use super::credentials::NoCredentials;
use crate::codec::escape::shortened;

const BEFORE_STATUS: &str = "status code: ";

/// The codes with which the clouds refuse the keys themselves, or the bucket.
const CODES_OF_A_REMOTE: [&str; 9] = [
    "AuthenticationFailed",
    "AuthorizationHeaderMalformed",
    "ContainerNotFound",
    "ExpiredToken",
    "InvalidAccessKeyId",
    "InvalidToken",
    "NoSuchBucket",
    "RequestTimeTooSkewed",
    "SignatureDoesNotMatch",
];

/// How S3 and Google, Azure, and Google's token service say that a request has the wrong time.
const WRONG_CLOCK: [&str; 3] =
    ["RequestTimeTooSkewed", "Request date header too old", "in a reasonable timeframe"];

/// How far a failure reaches.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum FailureScope {
    /// Every other request would fail too.
    OfRemote,
    OfObject,
    /// See [`crate::input::remote::service::KeyRead::AbsentOrDenied`].
    AbsentOrDenied,
}

impl FailureScope {
    pub fn of(error: &object_store::Error) -> Self {
        let Some(refusal) = HttpRefusal::of(error) else {
            let is_lasting = |cause: &(dyn Error + 'static)| {
                let kind = cause.downcast_ref().map(HttpError::kind);
                cause.is::<NoCredentials>() || kind == Some(HttpErrorKind::Connect)
            };
            return if causes(error).any(is_lasting) { Self::OfRemote } else { Self::OfObject };
        };
        match (refusal.number(), refusal.code().unwrap_or_default()) {
            (number, code) if number == "401" || CODES_OF_A_REMOTE.contains(&code) => {
                Self::OfRemote
            }
            // Where S3 names the permission that is lacking, a missing key names s3:ListBucket.
            ("403", "AccessDenied") if !refusal.body.contains("s3:GetObject") => {
                Self::AbsentOrDenied
            }
            _ => Self::OfObject,
        }
    }
}

/// An answer that is no success.
struct HttpRefusal {
    /// Such as `403 Forbidden`.
    status: String,
    body: String,
}

impl HttpRefusal {
    fn of(error: &object_store::Error) -> Option<Self> {
        let cause = causes(error).last().filter(|cause| !cause.is::<NoCredentials>())?.to_string();
        let (_, answer) = cause.split_once(BEFORE_STATUS)?;
        let (status, body) = answer.split_once(':').unwrap_or((answer, ""));
        Some(Self { status: status.into(), body: body.into() })
    }

    fn number(&self) -> &str {
        self.status.split(' ').next().unwrap_or_default()
    }

    fn code(&self) -> Option<&str> {
        Some(self.body.split_once("<Code>")?.1.split_once('<')?.0)
    }
}

fn causes(error: &object_store::Error) -> impl Iterator<Item = &(dyn Error + 'static)> {
    std::iter::successors(Some(error as &(dyn Error + 'static)), |error| (*error).source())
}

pub(super) fn describe(name: &str, error: &object_store::Error) -> String {
    let Some(refusal) = HttpRefusal::of(error) else {
        let cause = causes(error).last().map(ToString::to_string).unwrap_or_default();
        let cause = cause.split(" for url (").next().unwrap_or_default();
        return format!("cannot reach {name}: {}", shortened(cause, 200));
    };
    let code = refusal.code().map(|code| format!(", {}", shortened(code, 60)));
    let advice = match refusal.number() {
        _ if WRONG_CLOCK.iter().any(|words| refusal.body.contains(words)) => {
            " (this machine's clock is wrong: set it)"
        }
        "401" | "403" if name.starts_with("http") => " (check CACHESCOPE_REMOTE_TOKEN)",
        "401" | "403" => " (check the keys, and what they are allowed to do)",
        "404" => " (check that the bucket or folder exists)",
        "405" | "501" => " (the server must allow PUT and DELETE)",
        "413" => " (the server must take bodies of 8 MiB)",
        "507" => " (free some space)",
        _ => "",
    };
    format!("{name} answered {}{}{advice}", refusal.status, code.unwrap_or_default())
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
