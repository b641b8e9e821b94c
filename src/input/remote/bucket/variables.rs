//! The clouds' environment variables, checked before the library sees them.
//!
//! The library panics on a value that fits in no URL or header, and that would end the build. No
//! message here quotes a value, since many are secrets.

use std::str::FromStr;

use reqwest::Url;

use crate::os::Environment;

/// Each variable that starts with `prefix` and is a setting of the library.
pub(super) fn settings<Key: FromStr>(
    environment: &Environment,
    prefix: &str,
) -> Result<Vec<(Key, String)>, String> {
    let setting = |(name, value): (String, String)| {
        let key = name.to_ascii_lowercase().parse().ok()?;
        Some(checked(&name, value).map(|value| (key, value)))
    };
    environment.texts().filter(|(name, _)| name.starts_with(prefix)).filter_map(setting).collect()
}

/// A field of Azure's connection string, which is `NAME=VALUE;NAME=VALUE`.
pub(super) fn azure_field(environment: &Environment, name: &str) -> Option<String> {
    let text = environment.text("AZURE_STORAGE_CONNECTION_STRING")?;
    let mut fields = text.split(';').filter_map(|field| field.split_once('='));
    let (_, value) = fields.find(|field| field.0.trim().eq_ignore_ascii_case(name))?;
    Some(value.trim().to_owned()).filter(|value| !value.is_empty())
}

/// The settings that choose the server behind `url`, which is in lower case. None of them is secret.
pub(super) fn account(environment: &Environment, url: &str) -> String {
    let (variables, fields): (&[&str], &[&str]) = match url.split(':').next() {
        Some("s3") => (&["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"], &[]),
        Some("gs") => (&["STORAGE_EMULATOR_HOST", "GOOGLE_BASE_URL"], &[]),
        Some("az") => (
            &["AZURE_STORAGE_ACCOUNT", "AZURE_STORAGE_ACCOUNT_NAME", "AZURE_STORAGE_ENDPOINT"],
            &["AccountName", "BlobEndpoint"],
        ),
        _ => (&[], &[]),
    };
    let variables = variables.iter().filter_map(|name| environment.text(name));
    variables
        .chain(fields.iter().filter_map(|name| azure_field(environment, name)))
        .collect::<Vec<_>>()
        .join(" ")
}

/// The name tells what kind of value it must be.
pub(super) fn checked(name: &str, value: String) -> Result<String, String> {
    let capitals = name.to_ascii_uppercase().replace('_', "");
    let ends_with = |words: &[&str]| words.iter().any(|word| capitals.ends_with(word));
    let is_address = capitals.contains("ENDPOINT") && !name.contains("_USE_")
        || ends_with(&["FULLURI", "BASEURL", "AUTHORITYHOST", "EMULATORHOST"]);
    if is_address {
        let url = Url::parse(&value).ok().filter(is_web_address);
        let url = url.ok_or_else(|| format!("{name} must be a URL with http:// or https://"))?;
        return Ok(url.as_str().trim_end_matches('/').into());
    }
    let is_sound = match ends_with(&["REGION", "ACCOUNTNAME", "STORAGEACCOUNT"]) {
        true => is_plain_name(&value),
        // Google's key is JSON, on many lines.
        false => ends_with(&["SERVICEACCOUNTKEY"]) || !value.contains(char::is_control),
    };
    is_sound.then_some(value).ok_or_else(|| format!("{name} holds a character that it cannot have"))
}

pub(super) fn is_web_address(url: &Url) -> bool {
    let is_allowed =
        |byte: u8| byte.is_ascii_alphanumeric() || b"-._~:/?[]@!$&'()*+,;=%".contains(&byte);
    matches!(url.scheme(), "http" | "https") && url.as_str().bytes().all(is_allowed)
}

pub(super) fn is_plain_name(name: &str) -> bool {
    !name.is_empty()
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte))
}
