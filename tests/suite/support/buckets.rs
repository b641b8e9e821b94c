//! Real MinIO and nginx servers on loopback. A test that starts one is `#[ignore = "needs ..."]`.

use std::fs;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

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
                has_ended || server.serves(page).unwrap_or(false)
            });
            if !has_ended {
                return server;
            }
        }
        panic!("{program} does not start");
    }

    fn serves(&self, page: &str) -> std::io::Result<bool> {
        let (mut stream, mut start) = (TcpStream::connect(("127.0.0.1", self.port))?, [0; 12]);
        stream.set_read_timeout(Some(std::time::Duration::from_secs(5)))?;
        write!(stream, "GET {page} HTTP/1.0\r\nHost: 127.0.0.1\r\n\r\n")?;
        stream.read_exact(&mut start).map(|()| start.ends_with(b" 200"))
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
    let endpoint = format!("http://127.0.0.1:{port}");
    vec![
        ("AWS_ENDPOINT_URL", endpoint),
        ("AWS_ENDPOINT_URL_S3", String::new()),
        ("AWS_ACCESS_KEY_ID", USER.into()),
        ("AWS_SECRET_ACCESS_KEY", SECRET.into()),
        ("AWS_SESSION_TOKEN", String::new()),
        ("AWS_REGION", "us-east-1".into()),
    ]
}
