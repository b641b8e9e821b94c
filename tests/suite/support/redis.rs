//! Real Redis and Valkey servers on loopback. A test that starts one is `#[ignore = "needs ..."]`.

use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use redis::{Connection, FromRedisValue};
use tempfile::TempDir;

pub const REDIS: &str = "redis-server";
pub const VALKEY: &str = "valkey-server";

/// A server in a directory of its own, which ends when this is dropped.
pub struct Server {
    process: Child,
    pub port: u16,
    password: Option<String>,
    directory: TempDir,
}

impl Server {
    pub fn start() -> Self {
        Self::with(&[])
    }

    /// A server with further options, such as `["--requirepass", "secret"]`.
    pub fn with(options: &[&str]) -> Self {
        Self::of(REDIS, options)
    }

    /// A server of this program, [`REDIS`] or [`VALKEY`].
    pub fn of(program: &str, options: &[&str]) -> Self {
        Self::launch(program, options, None)
    }

    /// A Sentinel that knows `primary` by this name.
    pub fn sentinel(program: &str, name: &str, primary: &Server) -> Self {
        let sentinel = Self::of(program, &["--sentinel"]);
        sentinel.run::<()>(&format!("SENTINEL MONITOR {name} 127.0.0.1 {} 1", primary.port));
        sentinel
    }

    /// A server that has loaded a copy of this RDB file.
    pub fn loaded(dump: &Path) -> Self {
        Self::launch(REDIS, &[], Some(dump))
    }

    fn launch(program: &str, options: &[&str], dump: Option<&Path>) -> Self {
        let password = options.iter().skip_while(|option| **option != "--requirepass").nth(1);
        // Another test may take a port between its choice and its use.
        for _ in 0..10 {
            let directory = TempDir::new().unwrap();
            if let Some(dump) = dump {
                let bytes = std::fs::read(dump).unwrap();
                std::fs::write(directory.path().join("dump.rdb"), bytes).unwrap();
            }
            let port = free_port();
            let mut command = Command::new(program);
            if options.contains(&"--sentinel") {
                std::fs::write(directory.path().join("sentinel.conf"), "").unwrap();
                command.arg("sentinel.conf");
            } else {
                command.args(["--save", ""]);
            }
            command.args(["--bind", "127.0.0.1", "--port", &port.to_string()]);
            if options.contains(&"--cluster-enabled") {
                command.args(["--cluster-port", &free_port().to_string()]);
            }
            command.args(options).current_dir(directory.path()).stdout(Stdio::null());
            let process = command.spawn().unwrap_or_else(|_| panic!("{program} is not installed"));
            let password = password.map(|password| password.to_string());
            let mut server = Self { process, port, password, directory };
            if server.becomes_ready() {
                return server;
            }
        }
        panic!("{program} does not start with {options:?}");
    }

    fn becomes_ready(&mut self) -> bool {
        let own_id = format!("process_id:{}\r", self.process.id());
        let mut is_ready = false;
        wait_until("the server answers", || {
            let info = self.try_connect().and_then(|mut c| redis::cmd("INFO").query(&mut c));
            is_ready = info
                .is_ok_and(|info: String| info.contains(&own_id) && !info.contains("\nloading:1"));
            is_ready || self.process.try_wait().unwrap().is_some()
        });
        is_ready
    }

    /// The address, without the password.
    pub fn url(&self) -> String {
        format!("redis://127.0.0.1:{}", self.port)
    }

    /// Makes or replaces a user with these ACL rules, and gives the address with its credentials.
    pub fn url_of_user(&self, rules: &str) -> String {
        self.run::<()>(&format!("ACL SETUSER limited reset on >secret {rules}"));
        self.url().replace("//", "//limited:secret@")
    }

    /// Sends a file of commands as `redis-cli --pipe` does. Says whether the server took them all.
    pub fn pipe(&self, commands: &Path) -> bool {
        let mut client = Command::new("redis-cli");
        client.args(["-p", &self.port.to_string(), "--pipe"]);
        client.stdin(std::fs::File::open(commands).unwrap()).output().unwrap().status.success()
    }

    /// Where the server writes its files.
    pub fn directory(&self) -> &Path {
        self.directory.path()
    }

    fn try_connect(&self) -> redis::RedisResult<Connection> {
        let user = self.password.as_ref().map_or(String::new(), |word| format!(":{word}@"));
        let url = format!("redis://{user}127.0.0.1:{}", self.port);
        redis::Client::open(url)?.get_connection_with_timeout(Duration::from_secs(5))
    }

    pub fn connect(&self) -> Connection {
        self.try_connect().expect("the server accepts a connection")
    }

    /// Runs a command whose words are split at spaces: `server.run::<u64>("DBSIZE")`.
    #[track_caller]
    pub fn run<T: FromRedisValue>(&self, words: &str) -> T {
        self.call(&words.split(' ').map(str::as_bytes).collect::<Vec<_>>())
    }

    /// Runs a command of any bytes.
    #[track_caller]
    pub fn call<T: FromRedisValue>(&self, words: &[&[u8]]) -> T {
        let mut command = redis::Cmd::new();
        words.iter().for_each(|word| _ = command.arg(word));
        command.query(&mut self.connect()).unwrap()
    }

    pub fn stop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.stop();
    }
}

/// Three primaries that share the slots evenly.
pub struct Cluster {
    pub nodes: [Server; 3],
}

impl Cluster {
    const SLOTS_EACH: usize = 5462;

    pub fn start() -> Self {
        Self::of(REDIS, &[])
    }

    pub fn of(program: &str, options: &[&str]) -> Self {
        let options = [&["--cluster-enabled", "yes"], options].concat();
        let nodes = [(); 3].map(|()| Server::of(program, &options));
        for (index, node) in nodes.iter().enumerate() {
            let first = index * Self::SLOTS_EACH;
            let last = (first + Self::SLOTS_EACH).min(16384) - 1;
            node.run::<()>(&format!("CLUSTER ADDSLOTSRANGE {first} {last}"));
            node.run::<()>(&format!("CLUSTER SET-CONFIG-EPOCH {}", index + 1));
        }
        for (index, node) in nodes.iter().enumerate() {
            let (_, bus): (String, u16) = node.run("CONFIG GET cluster-port");
            for other in &nodes[..index] {
                other.run::<()>(&format!("CLUSTER MEET 127.0.0.1 {} {bus}", node.port));
            }
        }
        let is_up = |node: &Server| node.run::<String>("CLUSTER INFO").contains("cluster_state:ok");
        wait_until("the cluster forms", || nodes.iter().all(is_up));
        Self { nodes }
    }

    /// Starts another node, which owns no slot, and waits until all know each other.
    pub fn add_node(&self, program: &str) -> Server {
        let node = Server::of(program, &["--cluster-enabled", "yes"]);
        for old in &self.nodes {
            let (_, bus): (String, u16) = old.run("CONFIG GET cluster-port");
            node.run::<()>(&format!("CLUSTER MEET 127.0.0.1 {} {bus}", old.port));
        }
        let knows = |one: &Server, other: &Server| {
            one.run::<String>("CLUSTER NODES").contains(&other.run::<String>("CLUSTER MYID"))
        };
        wait_until("the node has joined", || {
            self.nodes.iter().all(|old| knows(old, &node) && knows(&node, old))
                && node.run::<String>("CLUSTER INFO").contains("cluster_state:ok")
        });
        node
    }

    /// The address of one node.
    pub fn url(&self) -> String {
        self.nodes[0].url()
    }

    /// The node that was given this key's slot.
    pub fn owner(&self, key: &[u8]) -> &Server {
        let slot: usize = self.nodes[0].call(&[b"CLUSTER", b"KEYSLOT", key]);
        &self.nodes[slot / Self::SLOTS_EACH]
    }

    /// Runs a command on the owner of its first argument.
    #[track_caller]
    pub fn call<T: FromRedisValue>(&self, words: &[&[u8]]) -> T {
        self.owner(words[1]).call(words)
    }
}

/// twemproxy, which spreads keys over two servers and ignores their hash tags.
pub struct Twemproxy {
    process: Child,
    pub url: String,
    _parts: (TempDir, [Server; 2]),
}

impl Twemproxy {
    pub fn start() -> Self {
        let (directory, servers) = (TempDir::new().unwrap(), [Server::start(), Server::start()]);
        let (port, [one, other]) = (free_port(), servers.each_ref().map(|server| server.port));
        let pool = format!(
            "cache:\n  listen: 127.0.0.1:{port}\n  redis: true\n  hash: murmur\n  servers:\n    \
             - 127.0.0.1:{one}:1\n    - 127.0.0.1:{other}:1\n"
        );
        std::fs::write(directory.path().join("pool.yml"), pool).unwrap();
        let mut command = Command::new("nutcracker");
        command.args(["-c", "pool.yml", "-a", "127.0.0.1", "-s", &free_port().to_string()]);
        command.env("PATH", format!("{}:/usr/sbin", std::env::var("PATH").unwrap()));
        let process = command.current_dir(&directory).stderr(Stdio::null()).spawn().unwrap();
        let proxy = Self {
            process,
            url: format!("redis://127.0.0.1:{port}"),
            _parts: (directory, servers),
        };
        wait_until("the proxy listens", || TcpStream::connect(("127.0.0.1", port)).is_ok());
        proxy
    }
}

impl Drop for Twemproxy {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}

/// A loopback port on which nothing listens.
pub fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

#[track_caller]
pub fn wait_until(what: &str, mut is_done: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(60);
    while !is_done() {
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}
