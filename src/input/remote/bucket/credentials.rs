//! The credentials that `object_store` cannot get: an AWS profile's, and keyless ones for Google.
//!
//! The crate `reqsign` reads their files and makes each token exchange. It does no input or output
//! of its own, so [`System`] does that for it.

use std::process::{Command, Stdio};
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use object_store::CredentialProvider;
use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey, AwsCredential};
use object_store::gcp::{GcpCredential, GoogleCloudStorageBuilder, GoogleConfigKey};
use reqsign_aws_v4::{DefaultCredentialProvider, SharedConfig};
use reqsign_core::crypto::CryptoProvider;
use reqsign_core::{
    CommandExecute, CommandOutput, Context, Error, FileRead, HttpSend, ProvideCredential,
    SigningCredential, StaticEnv,
};
use ring::{digest, hmac};

use super::variables::checked;
use crate::os::Environment;

/// A profile that has one of these gives credentials.
const PROFILE_SOURCES: [&str; 5] =
    ["aws_access_key_id", "credential_process", "role_arn", "sso_session", "sso_start_url"];

/// Why there are no credentials to sign a request with.
#[derive(Clone, Debug, thiserror::Error)]
#[error("no credentials: {0}")]
pub(super) struct NoCredentials(String);

/// Adds what `AWS_PROFILE`, or else the default profile, says. As in AWS's own tools, credentials
/// in the environment come first, and the machine's role comes last.
pub(super) async fn with_aws_profile(
    mut builder: AmazonS3Builder,
    environment: &Environment,
) -> Result<AmazonS3Builder, String> {
    let is_set = |names: &[&str]| names.iter().any(|name| environment.text(name).is_some());
    let has_own =
        is_set(&["AWS_ACCESS_KEY_ID", "AWS_WEB_IDENTITY_TOKEN_FILE", "AWS_SKIP_SIGNATURE"]);
    let is_named = is_set(&["AWS_PROFILE"]);
    if has_own && !is_named {
        return Ok(builder);
    }
    let profile =
        SharedConfig::new().load(&context(environment)).await.map_err(|error| error.to_string())?;
    if let Some(region) = profile.region() {
        builder = builder.with_region(checked("the AWS region", region.into())?);
    }
    if let Some(endpoint) = profile.get("endpoint_url") {
        builder = builder.with_endpoint(checked("the profile's endpoint_url", endpoint.into())?);
    }
    let has = |keys: &[&str]| keys.iter().any(|key| profile.get(key).is_some());
    if has_own {
        Ok(builder)
    } else if let Some((file, role)) =
        profile.get("web_identity_token_file").zip(profile.get("role_arn"))
    {
        let builder = builder.with_config(AmazonS3ConfigKey::WebIdentityTokenFile, file);
        Ok(builder.with_config(AmazonS3ConfigKey::RoleArn, role))
    } else if has(&PROFILE_SOURCES) {
        // A profile that fails must not be replaced by the machine's role, which may do more.
        let provider =
            DefaultCredentialProvider::builder().no_env().no_web_identity().no_ecs().no_imds();
        Ok(builder.with_credentials(Renewing::new(provider.build(), environment, |found| {
            let (key_id, secret_key) =
                (found.access_key_id.clone(), found.secret_access_key.clone());
            let token = found.session_token.clone();
            let is_sound = fits_a_header(&key_id) && token.as_deref().is_none_or(fits_a_header);
            is_sound.then_some(AwsCredential { key_id, secret_key, token })
        })))
    } else if is_named && !has(&["region", "output", "endpoint_url"]) {
        Err(format!(
            "AWS_PROFILE is {}, but neither ~/.aws/config nor ~/.aws/credentials has it",
            profile.name()
        ))
    } else if environment
        .text("AWS_EC2_METADATA_DISABLED")
        .is_some_and(|is| is.eq_ignore_ascii_case("true"))
        && !is_set(&[
            "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",
            "AWS_CONTAINER_CREDENTIALS_FULL_URI",
        ])
    {
        Err("there are no keys: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE"
            .into())
    } else {
        Ok(builder)
    }
}

/// Adds the credentials of a file that holds no key, and tells how to get a token instead.
pub(super) fn with_keyless_google(
    builder: GoogleCloudStorageBuilder,
    environment: &Environment,
) -> GoogleCloudStorageBuilder {
    let is_set = |key| builder.get_config_value(key).is_some();
    let has_key =
        [GoogleConfigKey::ServiceAccount, GoogleConfigKey::ServiceAccountKey].iter().any(is_set)
            || environment.text("GOOGLE_BEARER_TOKEN").is_some();
    let Some(json) = keyless_google_file(environment).filter(|_| !has_key) else { return builder };
    let provider = reqsign_google::StaticCredentialProvider::new(json);
    builder.with_credentials(Renewing::new(provider, environment, |found| {
        let bearer = found.token.as_ref()?.access_token.clone();
        fits_a_header(&bearer).then_some(GcpCredential { bearer })
    }))
}

fn keyless_google_file(environment: &Environment) -> Option<String> {
    let of_gcloud = || {
        let folder =
            if cfg!(windows) { dirs::config_dir()? } else { dirs::home_dir()?.join(".config") };
        Some(folder.join("gcloud/application_default_credentials.json"))
    };
    let path =
        environment.text("GOOGLE_APPLICATION_CREDENTIALS").map(Into::into).or_else(of_gcloud)?;
    let text = std::fs::read_to_string(path).ok()?;
    let json = text.trim_start_matches('\u{feff}');
    let fields: serde_json::Value = serde_json::from_str(json).ok()?;
    matches!(fields["type"].as_str()?, "external_account" | "impersonated_service_account")
        .then(|| json.into())
}

/// `object_store` panics on any other value.
fn fits_a_header(value: &str) -> bool {
    value.bytes().all(|byte| byte.is_ascii_graphic())
}

/// Credentials from `reqsign`, which are fetched again before they expire.
struct Renewing<P: ProvideCredential, C> {
    provider: P,
    context: Context,
    convert: fn(&P::Credential) -> Option<C>,
    /// A failure is kept too, so that not every waiting request repeats the exchange.
    latest: tokio::sync::Mutex<Option<Result<P::Credential, NoCredentials>>>,
}

impl<P: ProvideCredential, C> Renewing<P, C> {
    fn new(
        provider: P,
        environment: &Environment,
        convert: fn(&P::Credential) -> Option<C>,
    ) -> Arc<Self> {
        Arc::new(Self {
            provider,
            context: context(environment),
            convert,
            latest: Default::default(),
        })
    }

    async fn fetch(&self) -> Result<P::Credential, NoCredentials> {
        let found = self.provider.provide_credential(&self.context).await;
        let describe = |error: Error| {
            let status = error.context().iter().find_map(|line| line.strip_prefix("http_status: "));
            NoCredentials(status.map_or(error.to_string(), |status| format!("{error} ({status})")))
        };
        found.map_err(describe)?.ok_or_else(|| NoCredentials("the profile gave none".into()))
    }
}

impl<P: ProvideCredential, C> std::fmt::Debug for Renewing<P, C> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Renewing").finish_non_exhaustive()
    }
}

#[async_trait::async_trait]
impl<P: ProvideCredential<Credential: SigningCredential>, C> CredentialProvider for Renewing<P, C> {
    type Credential = C;

    async fn get_credential(&self) -> object_store::Result<Arc<C>> {
        let mut latest = self.latest.lock().await;
        let found = match latest.take() {
            Some(found) if found.as_ref().map_or(true, SigningCredential::is_valid) => found,
            _ => self.fetch().await,
        };
        let malformed = || NoCredentials("they hold a character that they cannot have".into());
        (latest.insert(found).clone())
            .and_then(|found| (self.convert)(&found).map(Arc::new).ok_or_else(malformed))
            .map_err(|error| object_store::Error::Generic { store: "remote", source: error.into() })
    }
}

fn context(environment: &Environment) -> Context {
    let environment = StaticEnv { home_dir: dirs::home_dir(), envs: environment.texts().collect() };
    let context =
        Context::new().with_env(environment).with_file_read(System).with_http_send(System);
    context.with_command_execute(System).with_crypto(System)
}

/// Files, requests, programs and hashes, for `reqsign`.
#[derive(Debug)]
struct System;

impl FileRead for System {
    async fn file_read(&self, path: &str) -> reqsign_core::Result<Vec<u8>> {
        let bytes = std::fs::read(path);
        let bytes =
            bytes.map_err(|error| Error::unexpected(format!("cannot read {path}: {error}")))?;
        Ok(bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes).into())
    }
}

impl HttpSend for System {
    async fn http_send(
        &self,
        request: http::Request<Bytes>,
    ) -> reqsign_core::Result<http::Response<Bytes>> {
        let host = request.uri().host().unwrap_or_default().to_owned();
        let send = async {
            let client = reqwest::Client::builder().timeout(Duration::from_secs(30)).build()?;
            let answer = client.execute(request.try_into()?).await?;
            let (status, headers) = (answer.status(), answer.headers().clone());
            let mut response = http::Response::new(answer.bytes().await?);
            (*response.status_mut(), *response.headers_mut()) = (status, headers);
            Ok::<_, reqwest::Error>(response)
        };
        // The error's own text has the whole URL, which may hold a token.
        send.await.map_err(|_| Error::unexpected(format!("{host} does not answer")))
    }
}

impl CommandExecute for System {
    async fn command_execute(
        &self,
        program: &str,
        args: &[&str],
    ) -> reqsign_core::Result<CommandOutput> {
        let mut command = Command::new(program);
        // Standard input is go's requests.
        command.args(args).stdin(Stdio::null());
        let ran = tokio::task::spawn_blocking(move || command.output()).await;
        let output = (ran.map_err(std::io::Error::other).flatten())
            .map_err(|error| Error::unexpected(format!("cannot run {program}: {error}")))?;
        let status = output.status.code().unwrap_or(-1);
        Ok(CommandOutput { status, stdout: output.stdout, stderr: output.stderr })
    }
}

impl CryptoProvider for System {
    fn sha1(&self, input: &[u8]) -> reqsign_core::Result<[u8; 20]> {
        as_array(digest::digest(&digest::SHA1_FOR_LEGACY_USE_ONLY, input))
    }

    fn sha256(&self, input: &[u8]) -> reqsign_core::Result<[u8; 32]> {
        Ok(crate::codec::sha256(input))
    }

    fn hmac_sha1(&self, key: &[u8], input: &[u8]) -> reqsign_core::Result<[u8; 20]> {
        as_array(hmac::sign(&hmac::Key::new(hmac::HMAC_SHA1_FOR_LEGACY_USE_ONLY, key), input))
    }

    fn hmac_sha256(&self, key: &[u8], input: &[u8]) -> reqsign_core::Result<[u8; 32]> {
        as_array(hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, key), input))
    }
}

fn as_array<const N: usize>(hash: impl AsRef<[u8]>) -> reqsign_core::Result<[u8; N]> {
    hash.as_ref().try_into().map_err(|_| Error::unexpected("a hash has the wrong length"))
}
