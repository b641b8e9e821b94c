//! A web server on loopback that keeps objects in memory, and misbehaves as a test tells it to.

use std::collections::BTreeMap;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

#[derive(Clone, Debug)]
pub struct MockRequest {
    pub method: String,
    /// With the query. A request that takes this server for a proxy has a whole URL here.
    pub target: String,
    /// All of them, in lower case.
    pub headers: String,
    pub body: Vec<u8>,
    /// Whether there is an object at its path.
    pub finds_object: bool,
}

/// A status and a body, or `None` for what a plain object store would answer.
pub type MockAnswer = Option<(u16, String)>;

#[derive(Default)]
pub struct MockContents {
    pub objects: BTreeMap<String, Vec<u8>>,
    pub requests: Vec<MockRequest>,
}

pub struct MockServer {
    pub port: u16,
    contents: Arc<Mutex<MockContents>>,
}

impl MockServer {
    pub fn plain() -> Self {
        Self::start(|_| None)
    }

    pub fn start(answer: impl Fn(&MockRequest) -> MockAnswer + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server = Self { port: listener.local_addr().unwrap().port(), contents: Arc::default() };
        let (contents, answer) = (server.contents.clone(), Arc::new(answer));
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let (contents, answer) = (contents.clone(), answer.clone());
                std::thread::spawn(move || answer_requests(&stream, &contents, &*answer));
            }
        });
        server
    }

    pub fn url(&self) -> String {
        format!("http://127.0.0.1:{}", self.port)
    }

    pub fn contents(&self) -> std::sync::MutexGuard<'_, MockContents> {
        self.contents.lock().unwrap()
    }

    /// How many entries of `serve` lie under a path that starts with `prefix`.
    pub fn actions_under(&self, prefix: &str) -> usize {
        let is_action = |path: &&String| path.starts_with(prefix) && path.contains("/action/");
        self.contents().objects.keys().filter(is_action).count()
    }
}

fn answer_requests(
    mut stream: &TcpStream,
    contents: &Mutex<MockContents>,
    answer: &dyn Fn(&MockRequest) -> MockAnswer,
) -> io::Result<()> {
    let mut reader = BufReader::new(stream);
    loop {
        let mut head = String::new();
        while !head.ends_with("\r\n\r\n") {
            if reader.read_line(&mut head)? == 0 {
                return Ok(());
            }
        }
        let headers = head.to_ascii_lowercase();
        let length = headers.lines().find_map(|line| line.strip_prefix("content-length: "));
        let mut body = vec![0; length.map_or(0, |length| length.parse().unwrap())];
        reader.read_exact(&mut body)?;
        let [method, target] = [0, 1].map(|index| head.split(' ').nth(index).unwrap().to_owned());
        let path = target.split('?').next().unwrap().replace("%2F", "/").replace("%2D", "-");
        let stored = contents.lock().unwrap().objects.get(&path).cloned();
        let request = MockRequest { method, target, headers, body, finds_object: stored.is_some() };
        contents.lock().unwrap().requests.push(request.clone());
        let (status, body) = match (answer(&request), &*request.method) {
            (Some((status, body)), _) => (status, body.into_bytes()),
            (None, "GET") => stored.map_or((404, Vec::new()), |object| (200, object)),
            (None, "PUT") => {
                contents.lock().unwrap().objects.insert(path, request.body);
                (200, Vec::new())
            }
            (None, _) => (405, Vec::new()),
        };
        let head = format!(
            "HTTP/1.1 {status} Mock\r\nContent-Length: {}\r\nETag: \"1\"\r\n\
             Last-Modified: Fri, 01 Jan 2100 00:00:00 GMT\r\n\r\n",
            body.len()
        );
        stream.write_all(&[head.as_bytes(), &body].concat())?;
    }
}
