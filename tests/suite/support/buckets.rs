//! MinIO, Azurite, fake-gcs-server and nginx on loopback. A test that starts one is
//! `#[ignore = "needs ..."]`.

use std::fs;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use base64::prelude::{BASE64_STANDARD, Engine};
use ring::hmac;
use tempfile::TempDir;

use super::redis::{free_port, wait_until};

pub const USER: &str = "tester";
pub const SECRET: &str = "hunter2hunter2";

/// A server in a directory of its own, which ends when this is dropped.
pub struct WebServer {
    process: Child,
    pub port: u16,
    directory: TempDir,
}

impl WebServer {
    /// It has the empty bucket `cache`.
    pub fn minio() -> Self {
        Self::launch("minio", "/minio/health/cluster", |command, directory, port| {
            fs::create_dir_all(directory.path().join("data/cache")).unwrap();
            command.args(["server", "data", "--address", &format!("127.0.0.1:{port}")]);
            command.envs([("MINIO_UPDATE", "off"), ("MINIO_BROWSER", "off")]);
            command.envs([("MINIO_ROOT_USER", USER), ("MINIO_ROOT_PASSWORD", SECRET)]);
            command.env("HOME", directory.path());
        })
    }

    /// It has the account [`USER`], with the empty container `cache`.
    pub fn azurite() -> Self {
        let listing = format!("/{USER}?comp=list&{}", azure_signature());
        let server = Self::launch("azurite-blob", &listing, |command, _, port| {
            command.args(["--blobHost", "127.0.0.1", "--blobPort", &port.to_string()]);
            command.args(["--inMemoryPersistence", "--disableTelemetry", "--silent"]);
            command.env("AZURITE_ACCOUNTS", format!("{USER}:{}", BASE64_STANDARD.encode(SECRET)));
        });
        let container = format!("PUT /{USER}/cache?restype=container&{}", azure_signature());
        assert!(server.succeeds(&container, b"").unwrap());
        server
    }

    /// It has the empty bucket `cache`.
    pub fn fake_gcs() -> Self {
        let server = Self::launch("fake-gcs-server", "/storage/v1/b", |command, _, port| {
            command.args(["-scheme", "http", "-host", "127.0.0.1", "-port", &port.to_string()]);
            command.args(["-public-host", &format!("127.0.0.1:{port}"), "-backend", "memory"]);
        });
        assert!(server.succeeds("POST /storage/v1/b", br#"{"name":"cache"}"#).unwrap());
        server
    }

    /// Each of its top folders behaves as its name says.
    pub fn nginx() -> Self {
        Self::launch("nginx", "/portal", |command, directory, port| {
            let temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"];
            let temporary = temporary.map(|kind| format!("{kind}_temp_path temp;")).concat();
            let configuration = format!(
                r#"daemon off; master_process off; pid pid; events {{}}
                http {{ access_log off; {temporary}
                    server {{
                        listen 127.0.0.1:{port}; root files; client_max_body_size 8m;
                        dav_methods PUT DELETE; create_full_put_path on; autoindex on;
                        location /unlisted {{ autoindex off; }}
                        location /read-only {{ dav_methods off; }}
                        location /broken {{ return 500; }}
                        location /portal {{ return 200 "Sign in"; }}
                        location /private {{
                            if ($http_authorization != "Bearer {SECRET}") {{ return 401; }}
                        }}
                    }}
                }}"#
            );
            fs::write(directory.path().join("nginx.conf"), configuration).unwrap();
            fs::create_dir(directory.path().join("files")).unwrap();
            command.args(["-c", "nginx.conf", "-e", "errors", "-p"]).arg(directory.path());
        })
    }

    fn launch(program: &str, page: &str, prepare: impl Fn(&mut Command, &TempDir, u16)) -> Self {
        // Another test may take a port between its choice and its use.
        for _ in 0..10 {
            let (directory, port) = (TempDir::new().unwrap(), free_port());
            let mut command = Command::new(program);
            prepare(&mut command, &directory, port);
            command.current_dir(directory.path()).stdout(Stdio::null()).stderr(Stdio::null());
            let process = command.spawn().unwrap_or_else(|_| panic!("{program} is not installed"));
            let (mut server, mut has_ended) = (Self { process, port, directory }, false);
            wait_until("the server answers", || {
                has_ended = server.process.try_wait().unwrap().is_some();
                has_ended || server.succeeds(&format!("GET {page}"), b"").unwrap_or(false)
            });
            if !has_ended {
                return server;
            }
        }
        panic!("{program} does not start");
    }

    /// `request` is a method and a path.
    pub fn succeeds(&self, request: &str, body: &[u8]) -> std::io::Result<bool> {
        let (mut stream, mut start) = (TcpStream::connect(("127.0.0.1", self.port))?, [0; 10]);
        stream.set_read_timeout(Some(std::time::Duration::from_secs(30)))?;
        let (port, length) = (self.port, body.len());
        let head = format!(
            "{request} HTTP/1.0\r\nHost: 127.0.0.1:{port}\r\nContent-Length: {length}\r\n\
             x-ms-blob-type: BlockBlob\r\n\r\n"
        );
        stream.write_all(&[head.as_bytes(), body].concat())?;
        stream.read_exact(&mut start).map(|()| start.ends_with(b" 2"))
    }

    pub fn url(&self) -> String {
        format!("http://127.0.0.1:{}", self.port)
    }

    /// Where nginx keeps this path.
    pub fn file(&self, path: &str) -> PathBuf {
        self.directory.path().join("files").join(path)
    }
}

impl Drop for WebServer {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}

/// What leads `s3://` to a loopback port. With keys, no credential service is asked.
pub fn s3_variables(port: u16) -> Vec<(&'static str, String)> {
    let own = [
        ("AWS_ENDPOINT_URL", format!("http://127.0.0.1:{port}")),
        ("AWS_ENDPOINT_URL_S3", String::new()),
        ("AWS_ACCESS_KEY_ID", USER.into()),
        ("AWS_SECRET_ACCESS_KEY", SECRET.into()),
        ("AWS_SESSION_TOKEN", String::new()),
        ("AWS_PROFILE", String::new()),
        ("AWS_REGION", "us-east-1".into()),
    ];
    [without_a_role(port), own.into()].concat()
}

/// What leads `az://` to a loopback port. `credentials` are fields of a connection string.
pub fn azure_variables(port: u16, credentials: &str) -> Vec<(&'static str, String)> {
    let text = format!("BlobEndpoint=http://127.0.0.1:{port}/{USER};{credentials}");
    [without_a_role(port), vec![("AZURE_STORAGE_CONNECTION_STRING", text)]].concat()
}

pub fn google_variables(port: u16) -> Vec<(&'static str, String)> {
    [without_a_role(port), vec![("STORAGE_EMULATOR_HOST", format!("127.0.0.1:{port}"))]].concat()
}

/// Switches off each cloud's lookup of the machine's role, or leads it to a loopback port.
pub fn without_a_role(port: u16) -> Vec<(&'static str, String)> {
    let (host, url) = (format!("127.0.0.1:{port}"), format!("http://127.0.0.1:{port}/role"));
    vec![
        ("AWS_EC2_METADATA_DISABLED", "true".into()),
        ("AWS_METADATA_ENDPOINT", url.clone()),
        ("GCE_METADATA_HOST", host.clone()),
        ("GCE_METADATA_IP", host),
        ("IDENTITY_ENDPOINT", url),
    ]
}

pub fn azure_key() -> String {
    format!("AccountName={USER};AccountKey={}", BASE64_STANDARD.encode(SECRET))
}

/// A shared access signature for all of the account in Azurite.
pub fn azure_signature() -> String {
    let signed = format!("{USER}\nrwdlac\nb\nsco\n\n2100-01-01T00:00:00Z\n\n\n2021-06-08\n\n");
    let key = hmac::Key::new(hmac::HMAC_SHA256, SECRET.as_bytes());
    let signature = BASE64_STANDARD.encode(hmac::sign(&key, signed.as_bytes()));
    let signature =
        percent_encoding::utf8_percent_encode(&signature, percent_encoding::NON_ALPHANUMERIC);
    format!("sv=2021-06-08&ss=b&srt=sco&sp=rwdlac&se=2100-01-01T00:00:00Z&sig={signature}")
}
