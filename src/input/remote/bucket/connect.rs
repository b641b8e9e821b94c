//! Makes the client for a URL, from each cloud's usual environment variables.

use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

use base64::Engine;
use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey};
use object_store::azure::{AzureConfigKey, MicrosoftAzureBuilder};
use object_store::gcp::{GoogleCloudStorageBuilder, GoogleConfigKey};
use object_store::http::HttpBuilder;
use object_store::path::Path;
use object_store::{
    BackoffConfig, ClientConfigKey, ClientOptions, HeaderMap, HeaderValue, ObjectStore, RetryConfig,
};
use reqwest::Url;

use super::credentials;
use super::emulator::GoogleEmulator;
use super::variables::{azure_field, checked, is_plain_name, is_web_address, settings};
use super::web::WebServer;
use crate::input::url::{Location, ServerUrl};
use crate::os::Environment;

const TOKEN_VARIABLE: &str = "CACHESCOPE_REMOTE_TOKEN";
const GOOGLE_EMULATOR: &str = "STORAGE_EMULATOR_HOST";

/// An endpoint is plain HTTP only where the user has written it so.
const ALLOW_HTTP: ClientConfigKey = ClientConfigKey::AllowHttp;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// The client, the folder that the URL names in it, and the web server if it is one.
pub(super) async fn open(
    server: &ServerUrl,
    environment: &Environment,
) -> Result<(Arc<dyn ObjectStore>, String, Option<WebServer>)> {
    #[allow(deprecated, reason = "the other provider is a large C build, for post-quantum TLS")]
    let provider = rustls::crypto::ring::default_provider();
    // It fails only if the program has chosen a provider already.
    _ = provider.install_default();
    let location = server.location().map_err(|reason| {
        format!(
            "{reason}: expected s3://BUCKET/PREFIX, gs://BUCKET, az://CONTAINER or https://HOST"
        )
    })?;
    let Location::Network(mut url) = location.clone() else {
        return Err("it names a socket".into());
    };
    let is_web_server = url.scheme().starts_with("http");
    if !is_web_server && !url.host_str().is_some_and(is_plain_name) {
        return Err(format!("expected {}://BUCKET/PREFIX", url.scheme()).into());
    }
    match (url.scheme(), server.user(), server.password()) {
        ("http" | "https", ..) | (_, None, None) => {}
        // In az://CONTAINER@ACCOUNT.dfs.core.windows.net, it is no user.
        ("az", Some(container), None) => _ = url.set_username(&String::from_utf8_lossy(container)),
        _ => return Err("its keys belong in the cloud's own variables, and not in the URL".into()),
    }
    if !is_web_server && !server.options().is_empty() {
        return Err("it takes no options after a ?: use the cloud's own variables".into());
    }
    let store: Arc<dyn ObjectStore> = match url.scheme() {
        "s3" => Arc::new(s3(&url, environment).await?.build()?),
        "gs" => Arc::new(google(&url, environment)?.build()?),
        "az" => Arc::new(azure(&url, environment)?.build()?),
        _ => return web_server(url, authorization(server, environment)),
    };
    let folder = Path::from_url_path(url.path())?;
    let root = if folder.as_ref().is_empty() { String::new() } else { format!("{folder}/") };
    Ok((store, root, None))
}

/// A busy service asks for a second try. More would only run into the caller's deadline.
fn retries() -> RetryConfig {
    let (init_backoff, max_backoff) = (Duration::from_millis(50), Duration::from_millis(200));
    let backoff = BackoffConfig { init_backoff, max_backoff, base: 2.0 };
    RetryConfig { backoff, max_retries: 2, retry_timeout: Duration::from_secs(10) }
}

async fn s3(url: &Url, environment: &Environment) -> Result<AmazonS3Builder> {
    let builder = AmazonS3Builder::new().with_url(url.as_str()).with_retry(retries());
    let mut builder = credentials::with_aws_profile(builder, environment).await?;
    for (key, value) in settings(environment, "AWS_")? {
        builder = builder.with_config(key, value);
    }
    Ok(builder.with_config(AmazonS3ConfigKey::Client(ALLOW_HTTP), "true"))
}

fn google(url: &Url, environment: &Environment) -> Result<GoogleCloudStorageBuilder> {
    let mut builder = GoogleCloudStorageBuilder::new().with_url(url.as_str()).with_retry(retries());
    for (key, value) in settings(environment, "GOOGLE_")? {
        builder = builder.with_config(key, value);
    }
    if let Some(host) = environment.text(GOOGLE_EMULATOR) {
        let scheme = if host.contains("://") { "" } else { "http://" };
        let address = checked(GOOGLE_EMULATOR, format!("{scheme}{}", host.trim_end_matches('/')))?;
        // An emulator checks no token, and this one keeps any from being fetched.
        builder = builder.with_base_url(&address).with_bearer_token("none");
        builder = builder.with_http_connector(GoogleEmulator);
    } else {
        builder = credentials::with_keyless_google(builder, environment);
    }
    Ok(builder.with_config(GoogleConfigKey::Client(ALLOW_HTTP), "true"))
}

/// Adds the variables of the `az` command to those that the library reads.
fn azure(url: &Url, environment: &Environment) -> Result<MicrosoftAzureBuilder> {
    let mut builder = MicrosoftAzureBuilder::new().with_url(url.as_str()).with_retry(retries());
    for (key, value) in settings(environment, "AZURE_")? {
        builder = builder.with_config(key, value);
    }
    // Of two names for one setting, the later one counts.
    for (key, name) in [
        (AzureConfigKey::MsiEndpoint, "IDENTITY_ENDPOINT"),
        (AzureConfigKey::AccountName, "AZURE_STORAGE_ACCOUNT"),
        (AzureConfigKey::AccessKey, "AZURE_STORAGE_KEY"),
        (AzureConfigKey::AccountName, "AccountName"),
        (AzureConfigKey::AccessKey, "AccountKey"),
        (AzureConfigKey::SasKey, "SharedAccessSignature"),
        (AzureConfigKey::Endpoint, "BlobEndpoint"),
        (AzureConfigKey::UseEmulator, "UseDevelopmentStorage"),
    ] {
        if let Some(value) =
            if name.contains('_') { environment.text(name) } else { azure_field(environment, name) }
        {
            builder = builder.with_config(key, checked(name, value)?);
        }
    }
    let [account, endpoint] = [AzureConfigKey::AccountName, AzureConfigKey::Endpoint]
        .map(|key| builder.get_config_value(&key));
    match (account, endpoint, azure_field(environment, "EndpointSuffix")) {
        // A connection string with a SAS names no account, and the library insists on one.
        (None, Some(endpoint), _) => builder = builder.with_account(azure_account_at(&endpoint)?),
        (Some(account), None, Some(suffix)) => {
            let scheme =
                azure_field(environment, "DefaultEndpointsProtocol").unwrap_or("https".into());
            let endpoint = checked("EndpointSuffix", format!("{scheme}://{account}.blob.{suffix}"))
                .map_err(|_| "DefaultEndpointsProtocol and EndpointSuffix make no URL")?;
            builder = builder.with_endpoint(endpoint);
        }
        _ => {}
    }
    Ok(builder.with_config(AzureConfigKey::Client(ALLOW_HTTP), "true"))
}

/// Azure has the account at the start of the host, and an emulator has it as the path.
fn azure_account_at(endpoint: &str) -> Result<String> {
    let url = Url::parse(endpoint)?;
    let in_path = url.path().split('/').find(|part| !part.is_empty());
    Ok(in_path
        .or(url.host_str().and_then(|host| host.split('.').next()))
        .unwrap_or_default()
        .into())
}

fn web_server(
    mut url: Url,
    authorization: Option<String>,
) -> Result<(Arc<dyn ObjectStore>, String, Option<WebServer>)> {
    let mut headers = HeaderMap::new();
    if let Some(authorization) = authorization {
        let mut value = HeaderValue::from_str(&authorization)
            .map_err(|_| format!("{TOKEN_VARIABLE} holds a character that no token has"))?;
        value.set_sensitive(true);
        headers.insert("authorization", value);
    }
    url.set_fragment(None);
    _ = url.path_segments_mut().map(|mut segments| _ = segments.pop_if_empty());
    if !is_web_address(&url) {
        return Err("the URL holds a character that must be written with %".into());
    }
    let options = ClientOptions::new()
        .with_allow_http(url.scheme() == "http")
        // Reading them takes longer than a small build does.
        .with_no_system_certificates(url.scheme() == "http")
        .with_default_headers(headers.clone());
    let builder = HttpBuilder::new().with_url(url.as_str()).with_retry(retries());
    let store = Arc::new(builder.with_client_options(options).build()?);
    Ok((store, String::new(), Some(WebServer::new(url, headers))))
}

fn authorization(url: &ServerUrl, environment: &Environment) -> Option<String> {
    if url.user().is_none() && url.password().is_none() {
        return environment.text(TOKEN_VARIABLE).map(|token| format!("Bearer {token}"));
    }
    let pair = [url.user().unwrap_or_default(), b":", url.password().unwrap_or_default()].concat();
    Some(format!("Basic {}", base64::prelude::BASE64_STANDARD.encode(pair)))
}
