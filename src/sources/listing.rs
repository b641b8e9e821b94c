//! From the names on a command line to the inputs that they stand for.

use std::collections::{HashMap, HashSet};
use std::io::Read;
use std::path::{Path, PathBuf};

use crate::engine::store::format::is_store;
use crate::input::InputLimits;
use crate::input::capture::ring::rings_among;
use crate::input::compressed::Packing;
use crate::input::redis::client::join_cluster_nodes;
use crate::input::redis::manifest;
use crate::input::text::extracted::tcpflow::FlowName;
use crate::input::url::ServerUrl;
use crate::pipeline::{InputKind, Settings};
use crate::report::{Code, Reason};
use crate::sources::go_cache::is_go_cache;

/// One unit of reading.
#[derive(Clone, Debug)]
pub(crate) enum Input {
    File(PathBuf),
    /// The requests and the responses of one run of go.
    Transcript(PathBuf, PathBuf),
    /// The files of one capture, in time order.
    Ring(Vec<PathBuf>),
    /// The directory that tcpflow has written, and its files that each hold one flow.
    Flows(PathBuf, Vec<PathBuf>),
    Manifest(PathBuf),
    GoCache(PathBuf),
    Server(ServerUrl),
    /// The URL of object storage or a web server, which holds a Go cache.
    Bucket(ServerUrl),
    /// A directory or a URL that cannot be read, and why.
    Unreadable(PathBuf, String),
}

impl Input {
    fn server_mut(&mut self) -> Option<&mut ServerUrl> {
        if let Self::Server(url) = self { Some(url) } else { None }
    }

    /// How records and messages name it. It holds no password.
    pub fn name(&self) -> String {
        match self {
            Self::Server(url) | Self::Bucket(url) => url.to_string(),
            Self::Ring(paths) => paths[0].display().to_string(),
            Self::File(path)
            | Self::Transcript(path, _)
            | Self::Flows(path, _)
            | Self::Manifest(path)
            | Self::GoCache(path)
            | Self::Unreadable(path, _) => path.display().to_string(),
        }
    }
}

/// A file that is not read, and what the user is told of it.
pub(crate) struct LeftOut {
    pub path: PathBuf,
    pub reason: Option<Reason>,
    pub finding: Option<(Code, &'static str)>,
}

#[derive(Default)]
pub(crate) struct Listing {
    pub inputs: Vec<Input>,
    pub left_out: Vec<LeftOut>,
}

impl Listing {
    /// Expands directories, and joins the files that are read together. No name means standard
    /// input.
    pub fn of(names: &[PathBuf], settings: &Settings) -> Self {
        let mut listing = Self::default();
        let companions = companions_among(names);
        for name in names.iter().filter(|name| !companions.contains(*name)) {
            match ServerUrl::in_argument(name) {
                Some(url) if url.is_bucket() => listing.inputs.push(Input::Bucket(url)),
                Some(url) if url.is_redis() => listing.inputs.push(Input::Server(url)),
                Some(url) => {
                    let problem = "its scheme is unknown: expected redis, rediss, unix, s3, gs, az, \
                                   http or https";
                    listing.inputs.push(Input::Unreadable(url.to_string().into(), problem.into()))
                }
                None if settings.input == Some(InputKind::GoCache) => {
                    listing.inputs.push(Input::GoCache(name.clone()))
                }
                None if name.is_dir() && name != Path::new("-") => listing.add_root(name, settings),
                None => listing.add_file(name.clone()),
            }
        }
        if names.is_empty() {
            listing.add_file("-".into());
        }
        if settings.redis.are_shards {
            listing.inputs =
                join_cluster_nodes(listing.inputs, &settings.redis.connect, Input::server_mut);
        }
        listing.inputs = pair_transcripts(listing.inputs);
        if settings.input.is_none() || settings.input == Some(InputKind::Container("pcap")) {
            listing.inputs = join_rings(listing.inputs, &settings.limits);
        }
        if settings.input.is_none() || settings.input == Some(InputKind::Container("tcpflow")) {
            listing.join_flows();
        }
        listing
    }

    /// The files of tcpflow take the place of the first of them. One alone is read as any file is.
    fn join_flows(&mut self) {
        let mut folders: HashMap<PathBuf, Vec<PathBuf>> = HashMap::new();
        let folder_of = |path: &Path| path.parent().unwrap_or(path).to_owned();
        for input in &self.inputs {
            if let Input::File(path) = input
                && FlowName::of_file(path).is_some()
            {
                folders.entry(folder_of(path)).or_default().push(path.clone());
            }
        }
        folders.retain(|_, files| files.len() > 1);
        for input in std::mem::take(&mut self.inputs) {
            let Input::File(path) = input else {
                self.inputs.push(input);
                continue;
            };
            let (folder, name) = (folder_of(&path), file_name(&path));
            match folders.get_mut(&folder) {
                Some(_) if name == "report.xml" || name.ends_with(".findx") => {
                    self.leave_out(path, Reason::OTHER_FILES)
                }
                Some(files) if FlowName::of_file(&path).is_some() => {
                    let folder = if folder.as_os_str().is_empty() { ".".into() } else { folder };
                    let files = Some(std::mem::take(files)).filter(|files| !files.is_empty());
                    self.inputs.extend(files.map(|files| Input::Flows(folder, files)));
                }
                _ => self.inputs.push(Input::File(path)),
            }
        }
    }

    fn add_file(&mut self, path: PathBuf) {
        self.inputs.push(if manifest::is_manifest(&path) {
            Input::Manifest(path)
        } else {
            Input::File(path)
        });
    }

    fn leave_out(&mut self, path: PathBuf, reason: Reason) {
        self.left_out.push(LeftOut { path, reason: Some(reason), finding: None });
    }

    fn add_root(&mut self, root: &Path, settings: &Settings) {
        let before = self.inputs.len();
        self.add_directory(root, root, settings);
        if self.inputs.len() == before {
            let finding = Some((Code::INPUT_NOTHING, "it holds no file to read"));
            self.left_out.push(LeftOut { path: root.into(), reason: None, finding });
        }
    }

    fn add_directory(&mut self, directory: &Path, root: &Path, settings: &Settings) {
        if is_store(directory) {
            let problem = "it is a store: use `store check`, `store list` or `store export` on it";
            return self.inputs.push(Input::Unreadable(directory.into(), problem.into()));
        }
        if is_go_cache(directory) {
            return self.inputs.push(Input::GoCache(directory.into()));
        }
        let listed = std::fs::read_dir(directory)
            .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
        let mut paths: Vec<PathBuf> = match listed {
            Ok(paths) => paths,
            Err(error) => {
                return self.inputs.push(Input::Unreadable(directory.into(), error.to_string()));
            }
        };
        paths.sort();
        let is_of_redis = paths.iter().any(|path| is_redis_dump(path) || is_redis_log(path));
        let is_excluded = |path: &mut PathBuf| {
            let relative = path.strip_prefix(root).unwrap_or(path);
            settings.excluded.is_match(relative)
                || settings.excluded.is_match(file_name(path).as_ref())
                || settings.excluded.is_match(&*path)
        };
        for path in paths.extract_if(.., is_excluded) {
            self.leave_out(path, Reason::EXCLUDED_FILES);
        }
        let companions = companions_among(&paths);
        let has_log = paths.iter().any(|path| is_redis_log(path));
        for path in paths.into_iter().filter(|path| !companions.contains(path)) {
            if file_name(&path).starts_with('.') {
                self.leave_out(path, Reason::HIDDEN_FILES);
            } else if is_of_redis && is_log_of_another_program(&path) {
                let finding =
                    Some((Code::INPUT_OTHER_LOG, "this log is not Redis's, and is not read"));
                self.left_out.push(LeftOut { path, reason: None, finding });
            } else if is_of_redis && is_redis_housekeeping(&path) {
                self.leave_out(path, Reason::OTHER_FILES);
            } else if has_log && is_redis_dump(&path) {
                let message = "this dump is not read, since Redis starts from the log beside it";
                let finding = Some((Code::INPUT_SUPERSEDED, message));
                self.left_out.push(LeftOut { path, reason: None, finding });
            } else if path.is_file() {
                self.add_file(path);
            } else if path.is_dir() && !path.is_symlink() {
                self.add_directory(&path, root, settings);
            } else {
                // A link may lead in a circle, and a FIFO may never end.
                self.leave_out(path, Reason::UNREAD_FILES);
            }
        }
    }
}

fn file_name(path: &Path) -> std::borrow::Cow<'_, str> {
    path.file_name().unwrap_or_default().to_string_lossy()
}

fn is_redis_dump(path: &Path) -> bool {
    let name = file_name(path);
    name.starts_with("dump") && name.ends_with(".rdb")
}

/// The log of Redis 6, or the directory that holds that of Redis 7.
fn is_redis_log(path: &Path) -> bool {
    let name = file_name(path);
    name.starts_with("appendonly")
        && (name.ends_with(".aof") || name.ends_with(".manifest") || path.is_dir())
}

/// Such a log may quote frames. Redis starts each line of its own with its process and its role, as in
/// `7:M`, and Valkey may write `pid=7` or `{"pid":7`.
fn is_log_of_another_program(path: &Path) -> bool {
    if !file_name(path).ends_with(".log") || !path.is_file() {
        return false;
    }
    let mut head = Vec::new();
    let read = std::fs::File::open(path).and_then(|file| file.take(4096).read_to_end(&mut head));
    let is_of_redis = |line: &[u8]| {
        let digits = line.iter().take_while(|byte| byte.is_ascii_digit()).count();
        matches!(line[digits..], [b':', b'M' | b'S' | b'C' | b'X', b' ', ..])
            || line.starts_with(b"pid=")
            || line.starts_with(b"{\"pid\":")
    };
    read.is_ok_and(|length| length > 0) && !head.split(|&byte| byte == b'\n').any(is_of_redis)
}

/// A file that Redis keeps beside its data, and never loads keys from.
fn is_redis_housekeeping(path: &Path) -> bool {
    let name = file_name(path);
    let has_suffix =
        [".log", ".conf", ".pid", ".acl", ".sock"].iter().any(|suffix| name.ends_with(suffix));
    (has_suffix || name.starts_with("temp-")) && !path.is_dir()
}

/// The files that are read through another of `paths`: a transcript's timings, the parts of a log.
fn companions_among(paths: &[PathBuf]) -> HashSet<PathBuf> {
    let manifests = paths.iter().filter(|path| manifest::is_manifest(path));
    let parts = manifests.flat_map(|path| manifest::parts(path).unwrap_or_default());
    let is_timings = |path: &&PathBuf| paths.len() > 1 && file_name(path).ends_with(".timings");
    // A manifest that names itself is still read.
    parts
        .filter(|part| !manifest::is_manifest(part))
        .chain(paths.iter().filter(is_timings).cloned())
        .collect()
}

/// A ring takes the place of its oldest file.
fn join_rings(inputs: Vec<Input>, limits: &InputLimits) -> Vec<Input> {
    let files = inputs.iter().filter_map(|input| match input {
        Input::File(path) => Some(path.as_path()),
        _ => None,
    });
    let rings = rings_among(files, limits);
    let members: HashSet<_> = rings.iter().flatten().cloned().collect();
    let mut rings: HashMap<_, _> = rings.into_iter().map(|ring| (ring[0].clone(), ring)).collect();
    let join = |input| match input {
        Input::File(path) if members.contains(&path) => rings.remove(&path).map(Input::Ring),
        other => Some(other),
    };
    inputs.into_iter().filter_map(join).collect()
}

fn pair_transcripts(inputs: Vec<Input>) -> Vec<Input> {
    let file =
        |input: &Input| if let Input::File(path) = input { Some(path.clone()) } else { None };
    let files: HashSet<_> = inputs.iter().filter_map(file).collect();
    let partner = |path: &Path, own: &str, other: &str| {
        let stem = Packing::without_suffix(path.to_str()?).strip_suffix(own)?;
        let suffixes = [""].into_iter().chain(Packing::SUFFIXES);
        let mut names = suffixes.map(|suffix| PathBuf::from(format!("{stem}{other}{suffix}")));
        names.find(|name| files.contains(name))
    };
    let pair = |input| match input {
        Input::File(path) if partner(&path, ".responses", ".requests").is_some() => None,
        Input::File(path) => Some(match partner(&path, ".requests", ".responses") {
            Some(responses) => Input::Transcript(path, responses),
            None => Input::File(path),
        }),
        other => Some(other),
    };
    inputs.into_iter().filter_map(pair).collect()
}
