//! Takes what the readers find, and hands each thing to the part that replays its format.

use std::io;

use anyhow::Result;

use super::casc::{CascReplay, RecordedKeyspace};
use super::go::Go;
use super::logs::judge_logs;
use super::loom::LoomReplay;
use super::options::ReplayFilters;
use super::publish::{self, TargetServer};
use super::tally::{Skip, Tally};
use crate::codec::casc::MAGIC;
use crate::engine::{BuildCache, EmbeddedStore, Store};
use crate::input::redis::change::{KeyAction, KeyChange};
use crate::pipeline::content::MessageRecord;
use crate::pipeline::filter::Unmatched;
use crate::pipeline::{
    Bodies, Content, LogRecords, Needs, Outcome, Record, RedisEvent, Settings, Sink, SourceKind,
    Stop,
};
use crate::report::{Code, Effect, Finding, Origin, Printer, Reason, Severity, Totals};

pub(super) struct Stores {
    pub frames: EmbeddedStore,
    pub maps: Box<dyn Store>,
    pub outputs: Option<BuildCache>,
    /// Set if `maps` is a Redis, into which `frames` is copied at the end.
    pub server: Option<TargetServer>,
}

pub(super) struct Player<'a> {
    settings: &'a Settings,
    stores_redis_keys: bool,
    /// Is given the findings, the input's own and the replay's.
    reporter: &'a mut dyn Sink,
    tally: Tally,
    casc: CascReplay<'a>,
    loom: LoomReplay<'a>,
    go: Go<'a>,
    server: Option<TargetServer>,
    first_source: Option<String>,
    has_failures: bool,
    has_read_log: bool,
    has_traffic: bool,
    is_in_capture: bool,
    records: u64,
    /// The offset of the last record that `--limit` allows, once it has come.
    last_offset: Option<u64>,
    /// Whether the last key came from a dump or a server, which list their keys in any order.
    is_in_snapshot: bool,
}

impl<'a> Player<'a> {
    pub fn new(
        selection: &'a ReplayFilters<'a>,
        stores: Stores,
        reporter: &'a mut dyn Sink,
    ) -> Result<Self> {
        let settings = &selection.options.settings;
        // The readers tell of a `--codec` that matches nothing.
        let unmatched = Unmatched::new(&Settings { codec_choices: Vec::new(), ..settings.clone() });
        Ok(Self {
            settings,
            stores_redis_keys: selection.options.stores_redis_keys,
            reporter,
            tally: Tally { unmatched, ..Tally::default() },
            casc: CascReplay::new(selection, stores.frames, stores.server.is_some())?,
            loom: LoomReplay::new(selection, stores.maps)?,
            go: Go::new(selection, stores.outputs),
            server: stores.server,
            first_source: None,
            has_failures: false,
            has_read_log: false,
            has_traffic: false,
            is_in_capture: false,
            records: 0,
            last_offset: None,
            is_in_snapshot: false,
        })
    }

    /// For the inputs of `--versions`.
    pub fn take_only_versions(&mut self, is_on: bool) {
        self.casc.takes_only_versions = is_on;
    }

    /// Writes what is left. `totals` are the readers', and get what the logs' final states add.
    pub fn finish(mut self, totals: &mut Totals) -> io::Result<(Tally, Vec<RecordedKeyspace>)> {
        if self.last_offset.is_some() {
            self.stop_early();
        }
        let written = self.end_input().and_then(|()| self.play(|player| player.write_rest(totals)));
        match written.and_then(|()| self.warn_of_unmatched()) {
            Err(Stop::Output(error)) => Err(error),
            _ => Ok((self.tally, std::mem::take(self.casc.keyspaces()))),
        }
    }

    fn write_rest(&mut self, totals: &mut Totals) -> Result<()> {
        if self.has_traffic && may_hide_writes(totals) {
            self.casc.lose_traffic(None);
        }
        if self.stores_redis_keys {
            if self.has_traffic && self.tally.applied == 0 {
                self.casc.note_fruitless_traffic();
            }
            // The store is written meanwhile.
            self.casc.stage.start_writing()?;
            judge_logs(self.casc.keyspaces(), self.settings, self.reporter, totals)?;
        }
        self.casc.has_unjudged_entries |= totals.coverage().count_of(Reason::UNJUDGED_ENTRIES) > 0;
        self.casc.finish(&mut self.tally)?;
        let unversioned = self.tally.unversioned.clone();
        let maps = self.loom.stage.checkpoint()?;
        let Some(server) = self.server else { return Ok(()) };
        publish::to_redis(
            self.casc.stage.checkpoint()?,
            maps,
            server,
            &unversioned,
            &mut self.tally,
        )
    }

    fn warn_of_unmatched(&mut self) -> Outcome {
        let source = self.first_source.take().unwrap_or_default();
        // What was not read may have matched.
        for message in
            self.tally.unmatched.messages(self.settings).iter().filter(|_| !self.has_failures)
        {
            *self.tally.findings.entry(Code::FILTER_UNMATCHED).or_default() += 1;
            self.reporter.finding(&Finding::new(
                Code::FILTER_UNMATCHED,
                Origin::of(&source),
                message,
            ))?;
        }
        Ok(())
    }

    /// The rest of the input will not be read.
    fn stop_early(&mut self) {
        if self.is_in_snapshot {
            self.casc.may_lack_versions = true;
            self.casc.lack_keys();
        }
    }

    fn end_input(&mut self) -> Outcome {
        self.play(|player| {
            player.casc.stage.stop_awaiting_reads();
            player.casc.end_input(&mut player.tally)?;
            player.loom.end_input(&mut player.tally)
        })
    }

    /// Takes a step, whose failure ends the replay, and reports what it has found.
    fn play(&mut self, step: impl FnOnce(&mut Self) -> Result<()>) -> Outcome {
        step(self).map_err(|error| Stop::Output(io::Error::other(format!("{error:#}"))))?;
        self.tally.unreported.drain(..).try_for_each(|kept| self.reporter.finding(&kept.finding()))
    }

    /// Whether something recorded at this time, in Unix nanoseconds, comes after `--until`.
    fn is_late(&self, time: Option<i64>) -> Outcome<bool> {
        match (self.settings.filters.until, time) {
            (None, _) => Ok(false),
            (Some(until), Some(time)) => Ok(i128::from(time) > until),
            (Some(_), None) => Err(Stop::Input(
                "it does not record times, so --until cannot apply: use --limit".into(),
            )),
        }
    }

    fn apply(
        &mut self,
        change: &KeyChange<'_>,
        origin: &Origin<'_>,
        now: Option<i64>,
        answered_at: Option<i64>,
    ) -> Outcome {
        if self.casc.takes_only_versions {
            return self
                .play(|player| player.casc.change(change, origin, None, None, &mut player.tally));
        }
        // A file's reader stops only at the next record, and deletions are none.
        let is_over =
            self.last_offset.is_some_and(|last| origin.flow.is_none() && origin.offset > last);
        if is_over || self.settings.record_limit == Some(0) {
            return Err(Stop::Enough);
        }
        let clock = now.map(|millis| millis.saturating_mul(1_000_000));
        if self.is_late(origin.captured_at.or(clock))? {
            let is_frame =
                matches!(change.action, KeyAction::Set { value, .. } if value.starts_with(MAGIC));
            // A dump tells when it was made, and not which of its keys were there before.
            let reason = match self.is_in_snapshot {
                true => Reason::UNTIMED_RECORDS,
                false => Reason::FILTERED_RECORDS,
            };
            self.tally.coverage.pass_over(reason, is_frame.into());
            self.stop_early();
            self.casc
                .pass_time(self.settings.filters.until.map(|until| (until / 1_000_000) as i64));
            return Ok(());
        }
        self.play(|player| player.casc.change(change, origin, now, answered_at, &mut player.tally))
    }
}

impl Sink for Player<'_> {
    fn needs(&self) -> Needs {
        let bodies =
            if self.settings.filters.reads_content() { Bodies::Hold } else { Bodies::Stream };
        Needs {
            records: true,
            bodies,
            log_records: LogRecords::EveryWrite,
            redis_state: true,
            accesses: true,
            ..Needs::default()
        }
    }

    fn printer(&mut self) -> Option<&mut Printer> {
        self.reporter.printer()
    }

    fn begin(&mut self, source: &str, kind: SourceKind) -> Outcome {
        self.end_input()?;
        if !self.casc.takes_only_versions {
            let is_the_log =
                kind == SourceKind::RedisLog && !std::mem::replace(&mut self.has_read_log, true);
            if self.settings.redis.until_offset.is_some()
                && !is_the_log
                && kind != SourceKind::Archive
            {
                let problem = "--until-offset applies to one Redis log: name that alone, or use --until or --limit";
                return Err(Stop::Input(problem.into()));
            }
            self.first_source.get_or_insert_with(|| source.into());
        } else if matches!(kind, SourceKind::Stream | SourceKind::Capture | SourceKind::GoCache) {
            return Err(Stop::Input("--versions takes a Redis dump, log or server".into()));
        }
        self.is_in_capture = kind == SourceKind::Capture;
        self.has_traffic |= self.is_in_capture;
        self.casc.begin(kind);
        self.is_in_snapshot = false;
        self.reporter.begin(source, kind)
    }

    fn record(&mut self, record: &Record<'_>) -> Outcome {
        let origin = &record.origin;
        if self.casc.takes_only_versions {
            return Ok(());
        }
        self.records += 1;
        if Some(self.records) == self.settings.record_limit {
            self.last_offset = Some(origin.offset);
        }
        // A frame in Redis comes as a change or an entry too, with its key.
        if origin.stored.is_some() {
            return Ok(());
        }
        let is_late = self.is_late(record.content.described().time().or(origin.captured_at))?;
        self.tally.coverage.pass_over(Reason::FILTERED_RECORDS, is_late.into());
        self.play(|Self { casc, loom, go, tally, .. }| match record.content {
            // A late answer still tells what became of an earlier request.
            Content::Loom(MessageRecord { message, .. }) => {
                loom.message(&message, record, is_late, tally)
            }
            _ if is_late => Ok(()),
            // Its frame had a key, which the capture lacks.
            Content::Casc(_)
                if origin.flow.is_some_and(|flow| flow.is_redis || !flow.is_from_client) =>
            {
                tally.skip(Skip::ForeignKey)
            }
            Content::Casc(frame) if record.is_sound => {
                casc.bare_frame(&frame, record, &mut loom.stage, tally)
            }
            Content::Casc(_) => tally.skip(Skip::Damaged),
            Content::Cas(_) => tally.skip(Skip::BareSwap),
            _ => go.record(record, &mut loom.stage, tally),
        })
    }

    fn finding(&mut self, finding: &Finding<'_>) -> Outcome {
        let Finding { code, origin, .. } = finding;
        if self.is_late(origin.captured_at).unwrap_or(false) {
            return Ok(());
        }
        if [Code::RDB_TRUNCATED, Code::RDB_CORRUPT, Code::RDB_CHECKSUM, Code::AOF_MISSING]
            .contains(code)
        {
            self.casc.may_lack_versions = true;
        }
        if origin.stored.is_none() && (code.hides.is_some() || code.severity == Severity::Error) {
            self.casc.forget_answers();
            self.loom.forget();
            // A log tells of its own gaps. Lost replies hide no write, and nor does a late start.
            let is_of_commands =
                origin.flow.is_none_or(|flow| flow.is_from_client && origin.offset > 0);
            let is_of_capture = code.name.starts_with("capture.")
                || self.is_in_capture
                    && origin.flow.is_none_or(|flow| flow.is_redis)
                    && code.hides.is_some();
            if is_of_capture && is_of_commands {
                self.casc.lose_traffic(origin.flow);
            }
        }
        self.reporter.finding(finding)
    }

    fn body(&mut self, piece: &[u8]) -> Outcome {
        self.play(|player| player.go.body(piece))
    }

    fn redis(&mut self, event: RedisEvent<'_>) -> Outcome {
        match event {
            RedisEvent::Entry { entry, origin, now } => {
                self.is_in_snapshot = true;
                self.apply(&KeyChange::setting(entry), origin, now, None)
            }
            RedisEvent::Change { change, origin, now, answered_at } => {
                self.is_in_snapshot = false;
                self.apply(change, origin, now, answered_at)
            }
            RedisEvent::Access(access) => {
                self.casc.access(access, &mut self.tally);
                Ok(())
            }
            RedisEvent::Facts { source, facts } => {
                self.play(|player| player.casc.state_facts(source, facts))
            }
            RedisEvent::Latency { .. } | RedisEvent::Held(_) => Ok(()),
        }
    }

    fn idle(&mut self) -> Outcome {
        self.play(|player| {
            player.loom.idle(&mut player.tally)?;
            Ok(player.casc.stage.checkpoint().map(drop)?)
        })?;
        self.reporter.idle()
    }

    fn failure(&mut self, message: &str, cause: io::Error) {
        self.has_failures = true;
        self.stop_early();
        self.reporter.failure(message, cause);
    }
}

/// Whether the readers have passed over something that may be a write in traffic, at a time that is
/// not known. Anything may be, but for what is known to be something else.
fn may_hide_writes(totals: &Totals) -> bool {
    // Damage, a gap and a command with no reply are dealt with where they stand.
    const EXPLAINED: &[Reason] = &[
        Reason::CUT_INPUTS,
        Reason::UNREAD_RANGES,
        Reason::UNREAD_FILES,
        Reason::UNLISTED_FILES,
        Reason::MISSING_BASES,
        Reason::ALTERED_DUMPS,
        Reason::CAPTURE_GAPS,
        Reason::DAMAGED_BYTES,
        Reason::UNANSWERED_COMMANDS,
        Reason::LATE_FLOWS,
        Reason::STOPPED_INPUTS,
        Reason::UNJUDGED_ENTRIES,
        Reason::UNKNOWN_VERSIONS,
    ];
    let coverage = totals.coverage();
    coverage.counts().any(|(reason, count)| match reason {
        // A connection that is caught late may start with the reply to an earlier command.
        Reason::UNPAIRED_REPLIES => count > coverage.count_of(Reason::LATE_FLOWS),
        _ => reason.effect == Effect::Incomplete && !EXPLAINED.contains(&reason),
    })
}
