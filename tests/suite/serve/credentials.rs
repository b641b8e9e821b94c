//! Credentials of each cloud. Every endpoint is a mock on loopback, the lookup of a machine's role
//! is switched off, and the mock is the proxy for any other host, so no request can leave.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use serde_json::json;
use tempfile::TempDir;

use super::script;
use crate::support::Ran;
use crate::support::buckets::{azure_key, without_a_role};
use crate::support::mock_server::{MockRequest, MockServer};

struct Machine {
    home: TempDir,
    cloud: MockServer,
}

impl Machine {
    fn new() -> Self {
        let cloud = MockServer::start(|request| {
            let has = |text: &str| String::from_utf8_lossy(&request.body).contains(text);
            let answer = match &*request.target {
                "/oidc" => json!({"value": "job-token"}),
                "/sts" if has("subject_token=job-token") => {
                    json!({"access_token": "federated", "expires_in": 3600})
                }
                "/sts" => return Some((400, json!({"error": "invalid_grant"}).to_string())),
                target if target.ends_with(":generateAccessToken") => {
                    json!({"accessToken": "impersonated", "expireTime": "2100-01-01T00:00:00Z"})
                }
                _ if request.method == "CONNECT" => return Some((502, String::new())),
                _ => return None,
            };
            Some((200, answer.to_string()))
        });
        Self { home: TempDir::new().unwrap(), cloud }
    }

    /// In `text`, `CLOUD` stands for the mock's URL. Returns the file's path.
    fn write(&self, name: &str, text: &str) -> String {
        let path = self.home.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, text.replace("CLOUD", &self.cloud.url())).unwrap();
        fs::set_permissions(&path, fs::Permissions::from_mode(0o700)).unwrap();
        path.display().to_string()
    }

    /// Puts an output, with nothing in the environment but `variables` and the guards.
    fn put(&self, url: &str, variables: &[(&str, &str)]) -> Ran {
        *self.cloud.contents() = Default::default();
        let options = format!("--remote {url} --require-remote --remote-timeout 60s");
        let mut run = script().server(&self.home.path().join("store"), &options);
        let cloud = self.cloud.url();
        run.command.env_clear().env("HOME", self.home.path()).envs(without_a_role(self.cloud.port));
        run.command.envs([
            ("HTTP_PROXY", &*cloud),
            ("HTTPS_PROXY", &cloud),
            ("NO_PROXY", "127.0.0.1"),
        ]);
        run.command
            .envs(variables.iter().map(|(name, value)| (name, value.replace("CLOUD", &cloud))));
        let ran = run.stdin(script().put(1, b"hello").close().wire).run();
        let is_astray = |r: &&MockRequest| {
            r.method == "CONNECT"
                || r.target.contains("role")
                || r.target.contains("computeMetadata")
        };
        assert_eq!(self.cloud.contents().requests.iter().filter(is_astray).count(), 0);
        assert!(!ran.stderr.contains("hunter2"), "{}", ran.stderr);
        ran
    }

    #[track_caller]
    fn upload(&self, url: &str, variables: &[(&str, &str)]) -> MockRequest {
        let ran = self.put(url, variables);
        assert_eq!((ran.code, &*ran.stderr), (0, ""));
        self.cloud
            .contents()
            .requests
            .iter()
            .find(|request| request.method == "PUT")
            .unwrap()
            .clone()
    }
}

#[test]
fn an_aws_profile_gives_the_keys_the_region_and_the_endpoint() {
    let machine = Machine::new();
    let keys = r#"{"Version":1,"AccessKeyId":"of-program","SecretAccessKey":"hunter2"}"#;
    let program = machine.write("keys.sh", &format!("#!/bin/sh\necho '{keys}'\n"));
    machine.write(
        ".aws/credentials",
        "[default]\naws_access_key_id=of-default\naws_secret_access_key=hunter2\n\
         [ci]\r\naws_access_key_id = of-ci\r\naws_secret_access_key = hunter2\r\n",
    );
    machine.write(
        ".aws/config",
        &format!(
            "[profile ci]\nregion = eu-north-1\nendpoint_url = CLOUD\n\
             [profile program]\ncredential_process = /bin/sh {program}\n\
             [profile broken]\ncredential_process = /bin/sh -c false\n"
        ),
    );
    let endpoint = ("AWS_ENDPOINT_URL", "CLOUD");
    let own = [("AWS_ACCESS_KEY_ID", "of-variable"), ("AWS_SECRET_ACCESS_KEY", "hunter2")];
    for (variables, key, region) in [
        (&[("AWS_PROFILE", "ci")][..], "of-ci", "eu-north-1"),
        (&[("AWS_PROFILE", "ci"), ("AWS_REGION", "us-west-2")], "of-ci", "us-west-2"),
        (&[("AWS_PROFILE", "ci"), own[0], own[1]], "of-variable", "eu-north-1"),
        (&[("AWS_PROFILE", "program"), endpoint], "of-program", "us-east-1"),
        (&[endpoint], "of-default", "us-east-1"),
    ] {
        let headers = machine.upload("s3://cache", variables).headers;
        assert!(
            headers.contains(&format!("credential={key}/")) && headers.contains(region),
            "{headers}"
        );
    }
    for (profile, cause) in [("misspelt", "AWS_PROFILE is misspelt"), ("broken", "no credentials")]
    {
        let ran = machine.put("s3://cache", &[("AWS_PROFILE", profile), endpoint]);
        assert!(ran.code == 2 && ran.stderr.contains(cause), "{}", ran.stderr);
    }
    let without_keys = Machine::new().put("s3://cache", &[endpoint]);
    assert!(without_keys.stderr.contains("there are no keys"), "{}", without_keys.stderr);
}

#[test]
fn keyless_google_credentials_are_exchanged_once_for_a_token() {
    let machine = Machine::new();
    let from_url = json!({"url": "CLOUD/oidc", "format": {"type": "json", "subject_token_field_name": "value"}});
    let from_file = |token| json!({"file": machine.write(token, token)});
    let impersonation = "CLOUD/v1/projects/-/serviceAccounts/ci@example.com:generateAccessToken";
    for (source, impersonation, token) in [
        (from_url, None, Some("federated")),
        (from_file("job-token"), Some(impersonation), Some("impersonated")),
        (from_file("expired"), None, None),
    ] {
        let credentials = json!({
            "type": "external_account",
            "audience": "//iam.googleapis.com/projects/1/locations/global/workloadIdentityPools/p/providers/ci",
            "subject_token_type": "urn:ietf:params:oauth:token-type:jwt",
            "token_url": "CLOUD/sts",
            "credential_source": source,
            "service_account_impersonation_url": impersonation,
        });
        let file = machine.write("google.json", &credentials.to_string());
        let variables = [("GOOGLE_APPLICATION_CREDENTIALS", &*file), ("GOOGLE_BASE_URL", "CLOUD")];
        match token {
            Some(token) => assert!(
                machine
                    .upload("gs://cache", &variables)
                    .headers
                    .contains(&format!("bearer {token}"))
            ),
            None => assert!(
                machine.put("gs://cache", &variables).stderr.contains("token exchange failed")
            ),
        }
        assert_eq!(
            machine.cloud.contents().requests.iter().filter(|r| r.target == "/sts").count(),
            1
        );
    }
}

#[test]
fn an_azure_connection_string_may_name_another_cloud_or_only_an_endpoint() {
    let machine = Machine::new();
    for (text, start, end) in [
        (
            format!("DefaultEndpointsProtocol=http;{};EndpointSuffix=cloud.invalid", azure_key()),
            "http://tester.blob.cloud.invalid/cache/",
            "",
        ),
        (
            "BlobEndpoint=http://shop.blob.cloud.invalid/; SharedAccessSignature=sv=1&sig=hunter2;"
                .into(),
            "http://shop.blob.cloud.invalid/cache/",
            "?sv=1&sig=hunter2",
        ),
    ] {
        let target =
            machine.upload("az://cache", &[("AZURE_STORAGE_CONNECTION_STRING", &text)]).target;
        assert!(target.starts_with(start) && target.ends_with(end), "{target}");
    }
}
