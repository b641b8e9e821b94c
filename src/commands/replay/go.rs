//! Go's build cache: transcripts of cacheprog, and cache directories.

use std::fs::File;
use std::io::Write;
use std::rc::Rc;
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result};
use hashbrown::HashMap;

use super::divergence::Divergence;
use super::options::ReplayFilters;
use super::position::{SourcePosition, place_of};
use super::stage::Stage;
use super::tally::{Skip, Tally};
use crate::codec::Format;
use crate::codec::cacheprog::{Request, Response};
use crate::codec::gocache::{ActionEntry, Id};
use crate::engine::build_cache::{BuildCacheError, StagedOutput, unix_nanos};
use crate::engine::history::HistoryLine;
use crate::engine::{BuildCache, Store};
use crate::pipeline::content::{Asked, EntryRecord, RequestRecord, ResponseRecord};
use crate::pipeline::{Content, Record};
use crate::report::Origin;

const MOST_REMEMBERED: usize = 200_000;

pub(super) struct Go<'a> {
    selection: &'a ReplayFilters<'a>,
    /// `None` for a store that holds no files.
    cache: Option<BuildCache>,
    body: Option<StagedOutput>,
    /// Where the request is, for each action whose put this run of go has seen confirmed.
    confirmed: HashMap<Vec<u8>, u64>,
}

impl<'a> Go<'a> {
    pub fn new(selection: &'a ReplayFilters<'a>, cache: Option<BuildCache>) -> Self {
        Self { selection, cache, body: None, confirmed: HashMap::new() }
    }

    pub fn body(&mut self, piece: &[u8]) -> Result<()> {
        match (&self.cache, &mut self.body) {
            (Some(cache), _) if piece.is_empty() => self.body = Some(cache.stage()?),
            (_, Some(body)) => {
                body.write_all(piece).context("cannot store an output")?;
            }
            _ => {}
        }
        Ok(())
    }

    pub fn record(
        &mut self,
        record: &Record<'_>,
        stage: &mut Stage<dyn Store>,
        tally: &mut Tally,
    ) -> Result<()> {
        if let Content::Request(RequestRecord { body: Some(held @ [_, ..]), .. }) = record.content {
            self.body(b"").and_then(|()| self.body(held))?;
        }
        let body = self.body.take();
        let (action_id, op) = match record.content {
            Content::Response(ResponseRecord { response, answers }) => {
                return self.response(response, answers, &record.origin, stage, tally);
            }
            Content::GoEntry(EntryRecord { entry, .. }) => (Some(entry.action_id), "put"),
            Content::Request(RequestRecord { request, .. }) => match request.command.as_str() {
                op @ ("get" | "put") => (id_of(request.action_id.as_deref()), op),
                "close" => return Ok(()),
                _ => return tally.skip(Skip::OtherOperation),
            },
            _ => return Ok(()),
        };
        let Some(cache) = &self.cache else { return tally.skip(Skip::OutputForRedis) };
        let Some(action_id) = action_id else { return tally.skip(Skip::Damaged) };
        let key = const_hex::encode(action_id);
        if !self.selection.takes(record, self.is_named(key.as_bytes()), tally) {
            return Ok(());
        }
        let size = match record.content {
            _ if !record.is_sound => None,
            Content::GoEntry(EntryRecord { entry, output, .. }) => import(cache, entry, output)?,
            Content::Request(RequestRecord { request, .. }) if op == "put" => {
                put(cache, action_id, request, body)?
            }
            _ => unless_damaged(cache.get(&action_id))?.flatten().map(|found| found.entry.size),
        };
        let outcome =
            if op == "get" { tally.read(size.is_some()) } else { tally.verified(size.is_some()) };
        let event = HistoryLine::new(Format::Cacheprog, b"", key.as_bytes(), op);
        Ok(stage.record(&HistoryLine {
            outcome,
            size,
            place: place_of(&record.origin),
            ..event
        })?)
    }

    fn is_named(&self, key: &[u8]) -> bool {
        self.selection.has_namespace(b"") && self.selection.has_key(key)
    }

    /// A hit on the wrong output has a finding of its own. What is left to find is a lost put.
    fn response(
        &mut self,
        response: &Response,
        answers: Option<&Asked>,
        origin: &Origin<'_>,
        stage: &mut Stage<dyn Store>,
        tally: &mut Tally,
    ) -> Result<()> {
        if response.id == 0 || self.confirmed.len() >= MOST_REMEMBERED {
            self.confirmed.clear();
        }
        let Some(Asked { command, action_id: Some(action_id), offset }) = answers else {
            return Ok(());
        };
        if command == "put" && response.error().is_none() {
            self.confirmed.insert(action_id.clone(), *offset);
        }
        let key = const_hex::encode(action_id).into_bytes();
        let is_lost = command == "get"
            && response.miss == Some(true)
            && self.confirmed.get(action_id).is_some_and(|put| put < offset);
        if !is_lost || !self.is_named(&key) {
            return Ok(());
        }
        let divergence = Divergence {
            position: SourcePosition::new(origin, &mut Rc::default()),
            format: Format::Cacheprog,
            namespace: Vec::new(),
            key,
            op: "get",
            expected: "a hit".into(),
            found: "a miss".into(),
        };
        divergence.raise(stage, tally)
    }
}

fn id_of(bytes: Option<&[u8]>) -> Option<Id> {
    bytes?.try_into().ok()
}

/// The reader has checked a sound put's body against its size and output ID.
fn put(
    cache: &BuildCache,
    action_id: Id,
    request: &Request,
    body: Option<StagedOutput>,
) -> Result<Option<u64>> {
    let Some(output_id) = id_of(request.claimed_output()) else { return Ok(None) };
    let (size, now) = (request.body_size, SystemTime::now());
    let stored = match body.filter(|_| size > 0) {
        Some(body) => {
            cache.commit(body, ActionEntry { action_id, output_id, size, put_at: unix_nanos(now) })
        }
        None => cache.import(&action_id, &output_id, now, std::io::empty()),
    };
    Ok(unless_damaged(stored)?.map(|output| output.entry.size))
}

fn import(
    cache: &BuildCache,
    entry: &ActionEntry,
    output: &std::path::Path,
) -> Result<Option<u64>> {
    let Some(body) = File::open(output).ok().filter(|_| output.is_file()) else { return Ok(None) };
    let put_at = SystemTime::UNIX_EPOCH + Duration::from_nanos(entry.put_at as u64);
    let stored = cache.import(&entry.action_id, &entry.output_id, put_at, body);
    Ok(unless_damaged(stored)?.map(|output| output.entry.size))
}

fn unless_damaged<T>(outcome: std::result::Result<T, BuildCacheError>) -> Result<Option<T>> {
    match outcome {
        Err(BuildCacheError::Damaged { .. } | BuildCacheError::WrongOutputId { .. }) => Ok(None),
        outcome => Ok(Some(outcome?)),
    }
}
