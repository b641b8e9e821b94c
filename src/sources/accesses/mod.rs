//! Turns the Redis commands of traffic or of a log into a service's reads, writes and invalidations.
//!
//! A value that came back is not yet a hit. Its read is judged by the version that the client was
//! given: in the same reply, or in a later one on any connection of its host. A client that cannot
//! decode a current value deletes it. So each access waits a moment in a [`queue`] before it is told.

mod command;
mod queue;

use std::collections::VecDeque;
use std::hash::BuildHasher;

use hashbrown::HashMap;
use hashbrown::hash_map::Entry as MapEntry;

pub(crate) use self::command::{CommandReply, SeenCommand};
use self::queue::{
    AccessBuffers, AccessNumber, AccessProgress, AccessQueue, HostKey, QueuedAccess, StampRead,
};
use crate::codec::casc::Frame;
use crate::codec::keys::{Current, Role, StorageKey};
use crate::engine::verdict::{Afterwards, PayloadCheck, ReadOutcome, Seen, check_frame};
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

#[derive(Default)]
pub(crate) struct AccessFinder {
    queue: AccessQueue,
    /// The oldest first.
    waiting: HashMap<HostKey, VecDeque<WaitingStamp>, foldhash::fast::RandomState>,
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
struct SentKey<'a> {
    bytes: &'a [u8],
    parsed: StorageKey<'a>,
}

impl<'a> SentKey<'a> {
    #[inline]
    fn parse(bytes: &'a [u8]) -> Option<Self> {
        Some(Self { bytes, parsed: StorageKey::find(bytes)? })
    }

    #[inline]
    fn is_version_of(&self, single: &Self) -> bool {
        let (version, single) = (&self.parsed, &single.parsed);
        (version.role, single.role) == (Role::Version, Role::Single)
            && (version.key, version.namespace, version.layout, version.prefix)
                == (single.key, single.namespace, single.layout, single.prefix)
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

    /// Tells all that waits, as the input has ended or has long been silent.
    pub fn flush(&mut self, source: &str, run: &mut Run<'_>) -> Outcome {
        self.release(AccessesToRelease::All, source, run)
    }

    #[inline]
    fn host_key(&self, command: &SeenCommand<'_>, key: &StorageKey<'_>, member: &[u8]) -> HostKey {
        self.hasher.hash_one((command.host(), key.prefix, key.layout, key.namespace, member))
    }

    #[inline]
    fn reads(&mut self, command: &SeenCommand<'_>, settings: &Settings) {
        let keys = command.keys_read();
        let answers = || {
            command.answers(keys).filter_map(|(key, answer)| Some((SentKey::parse(key)?, answer)))
        };
        // The usual read asks for a value and its version at once, and so waits for no version.
        let mut pair = answers();
        if keys.len() == 2
            && let Some(((key, value), (version_key, version))) = pair.next().zip(pair.next())
            && version_key.is_version_of(&key)
        {
            return self.value_read(key, value, version_key.version_in(version), command, settings);
        }
        for (key, value) in answers().filter(|(key, _)| key.parsed.role != Role::Version) {
            self.value_read(key, value, Seen::Never, command, settings);
        }
        for (key, version) in answers().filter(|(key, _)| key.parsed.role == Role::Version) {
            self.version_read(&key.parsed, key.version_in(version), command);
        }
    }

    /// `given` is the version of a single, if that came with it.
    #[inline]
    fn value_read(
        &mut self,
        key: SentKey<'_>,
        answer: Seen<&[u8]>,
        given: Seen<Current>,
        command: &SeenCommand<'_>,
        settings: &Settings,
    ) {
        if !settings.filters.selects_state(command.db.unwrap_or(0), key.bytes) {
            return;
        }
        let (parsed, mut buffers) = (&key.parsed, self.queue.buffers_for(key.bytes));
        let host_key = self.host_key(command, parsed, parsed.key);
        let settled = |outcome| AccessProgress::Settled(AccessKind::Read(outcome));
        let progress = match answer {
            Seen::Gone => settled(ReadOutcome::Absent),
            Seen::Hidden | Seen::Never => settled(ReadOutcome::Entry(Verdict::Unjudged)),
            Seen::Holding(value) => match check_frame(parsed, value) {
                Err(fault) => {
                    settled(ReadOutcome::Entry(fault.judgement(parsed.layout, value).verdict))
                }
                Ok(frame) => {
                    match frame {
                        Frame::Single(single) => buffers.stamps.push(StampRead {
                            host_key,
                            written: single.stamp,
                            given,
                        }),
                        Frame::Bulk(bulk) => {
                            buffers.stamps.extend(bulk.last_wins().iter().map(|item| {
                                let host_key = self.host_key(command, parsed, item.key);
                                StampRead { host_key, written: item.stamp, given: Seen::Never }
                            }))
                        }
                    }
                    let payload = payload_check(key.bytes, value, frame, settings);
                    AccessProgress::SoundValue {
                        layout: parsed.layout,
                        payload,
                        afterwards: Afterwards::Kept,
                    }
                }
            },
        };
        self.add(progress, host_key, buffers, command);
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
            && let Some(read) = self.queue.get_mut(read)
        {
            read.buffers.stamps[index].given = given;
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
                Some(version) if version.is_version_of(&key) => (AccessKind::Invalidation, version),
                _ if command.changes.len() == 1 => return self.value_deleted(&key.parsed, command),
                _ => return,
            },
            _ => return,
        };
        if settings.filters.selects_state(change.db, key.bytes) {
            let host_key = self.host_key(command, &key.parsed, key.parsed.key);
            let buffers = self.queue.buffers_for(key.bytes);
            self.add(AccessProgress::Settled(kind), host_key, buffers, command);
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
        access.may_explain_delete = false;
        if let AccessProgress::SoundValue { afterwards, .. } = &mut access.progress {
            *afterwards = Afterwards::Deleted;
        }
    }

    #[inline]
    fn add(
        &mut self,
        progress: AccessProgress,
        host_key: HostKey,
        buffers: AccessBuffers,
        command: &SeenCommand<'_>,
    ) {
        let (read, connection) = (self.queue.next_number(), command.connection());
        let mut versions_lacking = 0;
        for (index, stamp) in buffers.stamps.iter().enumerate() {
            if stamp.given == Seen::Never {
                let waiting = WaitingStamp { read, index, connection };
                self.waiting.entry(stamp.host_key).or_default().push_back(waiting);
                versions_lacking += 1;
            }
        }
        let may_explain_delete = match progress {
            AccessProgress::Settled(AccessKind::Write | AccessKind::Read(ReadOutcome::Absent)) => {
                false
            }
            AccessProgress::Settled(AccessKind::Invalidation) => !command.deletes(),
            _ => true,
        };
        self.queue.push(QueuedAccess {
            progress,
            host_key,
            buffers,
            versions_lacking,
            db: command.db,
            flow: command.flow.cloned(),
            offset: command.origin.offset,
            length: command.origin.length,
            sent_at: command.origin.captured_at,
            answered_at: command.answered_at,
            may_explain_delete,
        });
    }

    #[inline]
    fn release(&mut self, which: AccessesToRelease, source: &str, run: &mut Run<'_>) -> Outcome {
        let clock = self.clock;
        let is_due = |access: &QueuedAccess| {
            let wait = if access.versions_lacking > 0 { VERSION_WAIT_NANOS } else { AT_ONCE_NANOS };
            which == AccessesToRelease::All || access.is_older_than(wait, clock)
        };
        while let Some((number, access)) = self.queue.pop_if(is_due) {
            for stamp in access.buffers.stamps.iter().filter(|stamp| stamp.given == Seen::Never) {
                self.stop_waiting(stamp.host_key, number);
            }
            tell(&access, source, run)?;
            self.queue.recycle(access.buffers);
        }
        Ok(())
    }

    /// `read` is the oldest of all accesses.
    fn stop_waiting(&mut self, host_key: HostKey, read: AccessNumber) {
        if let MapEntry::Occupied(mut stamps) = self.waiting.entry(host_key) {
            stamps.get_mut().pop_front_if(|oldest| oldest.read == read);
            if stamps.get().is_empty() {
                stamps.remove();
            }
        }
    }
}

#[inline]
fn payload_check(key: &[u8], value: &[u8], frame: Frame<'_>, settings: &Settings) -> PayloadCheck {
    let stored = Some(Stored { db: None, key, expires_at: None });
    let record = Record::new(Origin { stored, ..Origin::default() }, Content::Casc(frame), value);
    match check_payloads(settings, &record, &frame) {
        Some(finding) if finding.code.severity == Severity::Error => PayloadCheck::Fails,
        _ => PayloadCheck::NoFault,
    }
}

#[inline]
fn tell(access: &QueuedAccess, source: &str, run: &mut Run<'_>) -> Outcome {
    let QueuedAccess { db, offset, length, sent_at, answered_at, .. } = *access;
    let storage_key = &access.buffers.storage_key;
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
