//! Turns the Redis commands of traffic or of a log into a service's reads, writes and invalidations.
//!
//! A value that came back is not yet a hit. Its read is judged by the version that the client was
//! given: in the same reply, or in a later one on any connection of its host. A client that cannot
//! decode a current value deletes it. So each access waits a moment in a [`queue`] before it is told.

mod command;
mod queue;

use std::collections::VecDeque;
use std::hash::{BuildHasher, Hasher};

use hashbrown::HashMap;
use hashbrown::hash_map::Entry as MapEntry;

pub(crate) use self::command::{CommandReply, SeenCommand};
use self::queue::{
    AccessNumber, AccessProgress, AccessQueue, HostKey, OpenRead, QueuedAccess, StampRead,
};
use crate::codec::casc::{self, Frame, Stamp};
use crate::codec::keys::{Current, Role, StorageKey};
use crate::engine::verdict::{PayloadCheck, ReadOutcome, Seen, check_frame, judge_reply};
use crate::formats::casc::check_payloads;
use crate::input::redis::change::{KeyAction, KeyChange};
use crate::pipeline::{Access, AccessKind, Content, Outcome, Record, RedisEvent, Run, Settings};
use crate::report::{Origin, Severity, Stored, Verdict};

/// A deletion within this time of a read is taken to follow from it.
const AT_ONCE_NANOS: i64 = 250_000_000;
/// A read whose version has not been read by then is unjudged.
const VERSION_WAIT_NANOS: i64 = 2_000_000_000;
/// How many of the reads that wait for one version are searched for that of the same connection.
const MOST_WAITING_SEARCHED: usize = 64;

/// A stamp whose version its client has not read yet.
#[derive(Clone, Copy)]
struct WaitingStamp {
    read: AccessNumber,
    /// Its index among the stamps of that read.
    index: usize,
    connection: u64,
}

/// The oldest first.
type WaitingStamps = HashMap<HostKey, VecDeque<WaitingStamp>, foldhash::fast::RandomState>;

#[derive(Default)]
pub(crate) struct AccessFinder {
    queue: AccessQueue,
    waiting: WaitingStamps,
    hasher: foldhash::quality::RandomState,
    /// The version key that a log has just set. That was an invalidation if the value is deleted next.
    version_just_set: Vec<u8>,
    /// The latest time of the input, in Unix nanoseconds.
    clock: Option<i64>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum AccessesToRelease {
    /// The accesses that no later command can change.
    Due,
    All,
}

/// A Redis key, as it was sent and taken apart.
#[derive(Clone, Copy)]
pub(crate) struct SentKey<'a> {
    pub bytes: &'a [u8],
    pub parsed: StorageKey<'a>,
}

impl<'a> SentKey<'a> {
    #[inline(always)]
    fn parse(bytes: &'a [u8]) -> Option<Self> {
        Some(Self { bytes, parsed: StorageKey::find(bytes)? })
    }

    /// What the answer for this version key says.
    #[inline]
    fn version_in(&self, answer: Seen<&[u8]>) -> Seen<Current> {
        match answer {
            Seen::Holding(bytes) => Seen::version_key(self.parsed.layout, Some(bytes)),
            Seen::Gone => Seen::Gone,
            Seen::Hidden | Seen::Never => Seen::Hidden,
        }
    }
}

impl AccessFinder {
    /// Takes the commands in the order in which they took effect.
    #[inline]
    pub fn command(&mut self, command: &SeenCommand<'_>, run: &mut Run<'_>) -> Outcome {
        self.clock = command.answered_at.or(command.origin.captured_at).or(self.clock);
        self.reads(command, run.settings);
        for change in command.changes {
            if !matches!(change.action, KeyAction::Read(_)) {
                self.change(change, command, run.settings);
            }
        }
        // A log has no replies, so nothing in it changes what an earlier access came to.
        let which =
            if command.flow.is_some() { AccessesToRelease::Due } else { AccessesToRelease::All };
        self.release(which, command.origin.source, run)
    }

    /// Like [`Self::command`], for one in traffic that has only read a sound single and its version.
    #[inline]
    pub fn sound_read(
        &mut self,
        key: &SentKey<'_>,
        written: Stamp,
        version: &[u8],
        command: &SeenCommand<'_>,
        run: &mut Run<'_>,
    ) -> Outcome {
        self.clock = command.answered_at.or(command.origin.captured_at).or(self.clock);
        if run.settings.filters.selects_state(command.db.unwrap_or(0), key.bytes) {
            let stamps = [(written, key.version_in(Seen::Holding(version)))];
            let outcome = judge_reply(key.parsed.layout, stamps, PayloadCheck::NoFault).outcome;
            self.add(AccessProgress::Settled(AccessKind::Read(outcome)), key, command);
        }
        self.release(AccessesToRelease::Due, command.origin.source, run)
    }

    /// Tells all that waits, as the input has ended or has long been silent.
    pub fn flush(&mut self, source: &str, run: &mut Run<'_>) -> Outcome {
        self.release(AccessesToRelease::All, source, run)
    }

    #[inline]
    fn host_key(&self, command: &SeenCommand<'_>, key: &StorageKey<'_>, member: &[u8]) -> HostKey {
        // This hasher mixes in the length of each part by itself.
        let mut hasher = self.hasher.build_hasher();
        hasher.write_u8(key.layout as u8);
        for part in [command.host(), key.prefix, key.namespace, member] {
            hasher.write(part);
        }
        hasher.finish()
    }

    #[inline]
    fn reads(&mut self, command: &SeenCommand<'_>, settings: &Settings) {
        let keys = command.keys_read();
        // The usual read asks for a value and its version at once, and so waits for no version.
        let mut pair = command.answers(keys);
        if let [key, version_key] = keys
            && let Some(key) = &SentKey::parse(key)
            && let Some(version_key) = &SentKey::parse(version_key)
            && version_key.parsed.is_version_of(&key.parsed)
            && let Some((_, value)) = pair.next()
            && let Some((_, version)) = pair.next()
        {
            return self.value_read(key, value, version_key.version_in(version), command, settings);
        }
        let answers = || {
            command.answers(keys).filter_map(|(key, answer)| Some((SentKey::parse(key)?, answer)))
        };
        for (key, value) in answers().filter(|(key, _)| key.parsed.role != Role::Version) {
            self.value_read(&key, value, Seen::Never, command, settings);
        }
        for (key, version) in answers().filter(|(key, _)| key.parsed.role == Role::Version) {
            self.version_read(&key.parsed, key.version_in(version), command);
        }
    }

    /// `given` is the version of a single, if that came with it.
    #[inline]
    fn value_read(
        &mut self,
        key: &SentKey<'_>,
        answer: Seen<&[u8]>,
        given: Seen<Current>,
        command: &SeenCommand<'_>,
        settings: &Settings,
    ) {
        if !settings.filters.selects_state(command.db.unwrap_or(0), key.bytes) {
            return;
        }
        let parsed = &key.parsed;
        let outcome = match answer {
            Seen::Gone => ReadOutcome::Absent,
            Seen::Hidden | Seen::Never => ReadOutcome::Entry(Verdict::Unjudged),
            Seen::Holding(value) => {
                let checked = match casc::decode(value) {
                    Ok(frame) if command.are_values_sound => Ok((frame, PayloadCheck::NoFault)),
                    _ => check_value(key, value, settings),
                };
                match checked {
                    Err(verdict) => ReadOutcome::Entry(verdict),
                    Ok((Frame::Single(single), payload)) if given != Seen::Never => {
                        judge_reply(parsed.layout, [(single.stamp, given)], payload).outcome
                    }
                    Ok((frame, payload)) => {
                        return self.wait_for_versions(key, frame, payload, command);
                    }
                }
            }
        };
        self.add(AccessProgress::Settled(AccessKind::Read(outcome)), key, command);
    }

    fn wait_for_versions(
        &mut self,
        key: &SentKey<'_>,
        frame: Frame<'_>,
        payload: PayloadCheck,
        command: &SeenCommand<'_>,
    ) {
        let stamp = |member, written| {
            let host_key = self.host_key(command, &key.parsed, member);
            StampRead { host_key, written, given: Seen::Never }
        };
        let stamps: Vec<_> = match frame {
            Frame::Single(single) => vec![stamp(key.parsed.key, single.stamp)],
            Frame::Bulk(bulk) => {
                bulk.last_wins().iter().map(|item| stamp(item.key, item.stamp)).collect()
            }
        };
        let (read, connection) = (self.queue.next_number(), command.connection());
        for (index, stamp) in stamps.iter().enumerate() {
            let waiting = WaitingStamp { read, index, connection };
            self.waiting.entry(stamp.host_key).or_default().push_back(waiting);
        }
        let (layout, versions_lacking) = (key.parsed.layout, stamps.len());
        let read = OpenRead { layout, payload, stamps, versions_lacking };
        self.add(AccessProgress::Open(Box::new(read)), key, command);
    }

    /// Gives a version to the read that asked for it: the same connection's, or else the oldest.
    fn version_read(
        &mut self,
        key: &StorageKey<'_>,
        given: Seen<Current>,
        command: &SeenCommand<'_>,
    ) {
        let host_key = self.host_key(command, key, key.key);
        let MapEntry::Occupied(mut stamps) = self.waiting.entry(host_key) else { return };
        let mut newest = stamps.get().iter().enumerate().rev().take(MOST_WAITING_SEARCHED);
        let own = newest.find(|(_, stamp)| stamp.connection == command.connection());
        let at = own.map_or(0, |(at, _)| at);
        let waiting = stamps.get_mut().remove(at);
        if stamps.get().is_empty() {
            stamps.remove();
        }
        if let Some(WaitingStamp { read, index, .. }) = waiting
            && let Some(QueuedAccess { progress: AccessProgress::Open(read), .. }) =
                self.queue.get_mut(read)
        {
            read.stamps[index].given = given;
            read.versions_lacking -= 1;
        }
    }

    fn change(&mut self, change: &KeyChange<'_>, command: &SeenCommand<'_>, settings: &Settings) {
        let version_just_set = std::mem::take(&mut self.version_just_set);
        let Some(key) = SentKey::parse(change.key) else { return };
        let (kind, key) = match (key.parsed.role, change.action) {
            // A log shows what scripts did, and those also set a version for a key's first write.
            (Role::Version, KeyAction::Set { .. }) if command.reply == CommandReply::Logged => {
                return change.key.clone_into(&mut self.version_just_set);
            }
            (Role::Version, KeyAction::Set { .. }) if !command.replaces_version() => return,
            (Role::Version, KeyAction::Set { .. } | KeyAction::Add { .. }) => {
                (AccessKind::Invalidation, key)
            }
            (Role::Version, _) => return,
            (_, KeyAction::Set { .. } | KeyAction::Restore { .. }) => (AccessKind::Write, key),
            (_, KeyAction::Delete) => match SentKey::parse(&version_just_set) {
                Some(version) if version.parsed.is_version_of(&key.parsed) => {
                    (AccessKind::Invalidation, version)
                }
                _ if command.changes.len() == 1 => return self.value_deleted(&key.parsed, command),
                _ => return,
            },
            _ => return,
        };
        if settings.filters.selects_state(change.db, key.bytes) {
            self.add(AccessProgress::Settled(kind), &key, command);
        }
    }

    /// cascache also deletes a value that is not current, and one whose version it has just
    /// advanced. Only a deletion that neither explains shows that a current value was rejected.
    fn value_deleted(&mut self, key: &StorageKey<'_>, command: &SeenCommand<'_>) {
        let recent = self.queue.accesses_to(self.host_key(command, key, key.key));
        let candidates = recent.filter(|(_, access)| {
            access.may_explain_delete && !access.is_older_than(AT_ONCE_NANOS, self.clock)
        });
        let likeliest = candidates.min_by_key(|(_, access)| {
            let is_hit = access.kind() == AccessKind::Read(ReadOutcome::Entry(Verdict::Hit));
            let connection = access.flow.as_ref().map_or(0, |flow| flow.connection);
            (is_hit, connection != command.connection())
        });
        let number = likeliest.map(|(number, _)| number);
        let Some(access) = number.and_then(|number| self.queue.get_mut(number)) else { return };
        (access.may_explain_delete, access.is_deleted) = (false, true);
    }

    #[inline(always)]
    fn add(&mut self, progress: AccessProgress, key: &SentKey<'_>, command: &SeenCommand<'_>) {
        let may_explain_delete = match progress {
            AccessProgress::Settled(AccessKind::Write | AccessKind::Read(ReadOutcome::Absent)) => {
                false
            }
            AccessProgress::Settled(AccessKind::Invalidation) => !command.deletes(),
            _ => true,
        };
        let access = QueuedAccess {
            progress,
            host_key: self.host_key(command, &key.parsed, key.parsed.key),
            db: command.db,
            flow: command.flow.cloned(),
            offset: command.origin.offset,
            length: command.origin.length,
            sent_at: command.origin.captured_at,
            answered_at: command.answered_at,
            may_explain_delete,
            is_deleted: false,
        };
        self.queue.push(access, key.bytes);
    }

    #[inline]
    fn release(&mut self, which: AccessesToRelease, source: &str, run: &mut Run<'_>) -> Outcome {
        while let Some((number, access, redis_key)) = self.queue.oldest() {
            let waiting = access.open_read().filter(|read| read.versions_lacking > 0);
            let wait = if waiting.is_some() { VERSION_WAIT_NANOS } else { AT_ONCE_NANOS };
            let is_due = which == AccessesToRelease::All || access.is_older_than(wait, self.clock);
            if !is_due && !self.queue.is_full() {
                break;
            }
            if let Some(read) = waiting {
                stop_waiting(&mut self.waiting, read, number);
            }
            let told = tell(access, redis_key, source, run);
            self.queue.remove_oldest();
            told?;
        }
        Ok(())
    }
}

/// `read` has this number, and is the oldest of all accesses.
fn stop_waiting(waiting: &mut WaitingStamps, read: &OpenRead, number: AccessNumber) {
    for stamp in read.stamps.iter().filter(|stamp| stamp.given == Seen::Never) {
        if let MapEntry::Occupied(mut stamps) = waiting.entry(stamp.host_key) {
            stamps.get_mut().pop_front_if(|oldest| oldest.read == number);
            if stamps.get().is_empty() {
                stamps.remove();
            }
        }
    }
}

/// The frame that a value is, with what the codec makes of it. Or else the verdict on the value.
fn check_value<'v>(
    key: &SentKey<'_>,
    value: &'v [u8],
    settings: &Settings,
) -> Result<(Frame<'v>, PayloadCheck), Verdict> {
    let frame = check_frame(&key.parsed, value)
        .map_err(|fault| fault.judgement(key.parsed.layout, value).verdict)?;
    let stored = Some(Stored { db: None, key: key.bytes, expires_at: None });
    let record = Record::new(Origin { stored, ..Origin::default() }, Content::Casc(frame), value);
    let fault = check_payloads(settings, &record, &frame);
    let fails = fault.is_some_and(|finding| finding.code.severity == Severity::Error);
    Ok((frame, if fails { PayloadCheck::Fails } else { PayloadCheck::NoFault }))
}

#[inline]
fn tell(access: &QueuedAccess, storage_key: &[u8], source: &str, run: &mut Run<'_>) -> Outcome {
    let QueuedAccess { db, offset, length, sent_at, answered_at, .. } = *access;
    let Some(key) = StorageKey::find(storage_key) else { return Ok(()) };
    let flow = access.flow.as_deref();
    let origin = Origin { offset, length, flow, captured_at: sent_at, ..Origin::of(source) };
    // Its key has passed the filters already, which leaves its time and its flow.
    if !run.settings.filters.selects_place(&origin, None) {
        return Ok(());
    }
    let origin =
        Origin { stored: Some(Stored { db, key: storage_key, expires_at: None }), ..origin };
    let latency_nanos =
        answered_at.zip(sent_at).map(|(end, start)| end.saturating_sub(start).max(0));
    run.sink.redis(RedisEvent::Access(&Access { kind: access.kind(), key, origin, latency_nanos }))
}
