//! Rebuilds a cache's state from its records.

mod awaited;
mod batch;
mod casc;
pub(crate) mod codes;
mod divergence;
mod go;
mod logs;
mod loom;
mod options;
mod player;
mod position;
mod publish;
mod registers;
mod stage;
mod tally;

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

pub(crate) use self::casc::RecordedKeyspace;
use self::options::ReplayFilters;
pub(crate) use self::options::ReplayOptions;
use self::player::{Player, Stores};
use self::publish::TargetServer;
use self::tally::Skip;
pub(crate) use self::tally::Tally;
use crate::engine::{BuildCache, EmbeddedStore, Store};
use crate::os::output::Unfinished;
use crate::pipeline::filter::Filters;
use crate::pipeline::{Settings, Sink};
use crate::report::{Reason, Totals};
use crate::sources::Reading;

/// Where a replay goes.
pub(crate) enum ReplayTarget<'a> {
    Directory(&'a Path),
    Redis(Box<dyn Store>),
}

pub(crate) struct ReplaySummary {
    /// With the replay's own findings, and all that it has passed over.
    pub totals: Totals,
    pub tally: Tally,
    pub keyspaces: Vec<RecordedKeyspace>,
}

impl ReplaySummary {
    fn new(mut totals: Totals, tally: Tally, keyspaces: Vec<RecordedKeyspace>) -> Self {
        tally.findings.iter().for_each(|(&code, &count)| totals.add_findings(code, count));
        // The reader of the input has counted some skips already, and a lookalike is no gap.
        let audited = totals.coverage().count_of(Reason::UNJUDGED_ENTRIES);
        let unknown = totals.coverage().count_of(Reason::UNKNOWN_VERSIONS);
        totals.pass_over(Reason::UNJUDGED_ENTRIES, tally.trusted_entries.saturating_sub(audited));
        let skipped = tally.skipped.iter().map(|(&skip, &count)| {
            let left_out = match skip {
                Skip::Unjudged => audited,
                Skip::UnknownVersion => unknown,
                Skip::ForeignKey => tally.lookalikes,
                _ => 0,
            };
            (skip.describe().1, count.saturating_sub(left_out))
        });
        skipped
            .chain(tally.coverage.counts())
            .for_each(|(reason, count)| totals.pass_over(reason, count));
        totals.pass_over(Reason::UNCOMPARED_INPUTS, tally.has_uncompared_answers.into());
        Self { totals, tally, keyspaces }
    }

    /// What was left out or assumed, and what the user can do about it.
    pub fn notes(&self) -> Vec<String> {
        let skipped = self.tally.skipped.iter().filter(|(skip, _)| **skip != Skip::OtherOperation);
        let mut notes: Vec<_> = skipped
            .map(|(skip, count)| format!("{count} skipped: {}", skip.describe().2))
            .collect();
        if self.tally.trusts_stamps {
            notes.push("the input has no version key for a namespace, so its frames were taken to be fresh".into());
        }
        if self.tally.has_uncompared_answers {
            notes.push(
                "too many keys to compare every answer: narrow it with --namespace or --key".into(),
            );
        }
        notes
    }
}

/// Replays inputs one after another, on top of what the store holds. `reporter` gets the findings.
pub(crate) fn run(
    inputs: &[PathBuf],
    destination: ReplayTarget<'_>,
    options: &ReplayOptions,
    reporter: &mut dyn Sink,
) -> Result<ReplaySummary> {
    ensure!(
        options.settings.redis.until_offset.is_none() || inputs.len() <= 1,
        "--until-offset is an offset in one log, but {} inputs were given",
        inputs.len()
    );
    match destination {
        ReplayTarget::Directory(directory) => {
            ensure!(
                options.applies || !BuildCache::served_marker(directory).exists(),
                "`serve` feeds real builds from {}, and would hand them what is replayed: give \
                 another --store, or --apply if you trust the input",
                directory.display()
            );
            let stores = Stores {
                frames: EmbeddedStore::open(directory)?,
                maps: Box::new(EmbeddedStore::open(directory)?),
                outputs: Some(BuildCache::open(BuildCache::directory_in(directory))?),
                server: None,
            };
            play(inputs, stores, options, reporter)
        }
        ReplayTarget::Redis(mut redis) => {
            let is_empty = redis.is_empty()?;
            ensure!(
                is_empty || options.applies,
                "{} holds keys already, and nothing was written: give --apply to add to them. Its \
                 versions and its values stay as they are",
                redis.name()
            );
            // CASC entries reach their final state here first.
            let scratch = Unfinished::scratch_directory()?;
            let server = Some(if is_empty { TargetServer::Empty } else { TargetServer::InUse });
            let frames = EmbeddedStore::open(scratch.path())?;
            play(inputs, Stores { frames, maps: redis, outputs: None, server }, options, reporter)
        }
    }
}

fn play(
    inputs: &[PathBuf],
    stores: Stores,
    options: &ReplayOptions,
    reporter: &mut dyn Sink,
) -> Result<ReplaySummary> {
    let selection = ReplayFilters::new(options);
    let mut unfiltered = Settings { filters: Filters::default(), ..options.settings.clone() };
    let version_inputs = std::mem::take(&mut unfiltered.redis.version_inputs);
    let mut player = Player::new(&selection, stores, reporter)?;
    let mut of_versions = Totals::default();
    if options.stores_redis_keys && !version_inputs.is_empty() {
        let Settings { may_map, limits, mut redis, .. } = unfiltered.clone();
        redis.until_offset = None;
        player.take_only_versions(true);
        of_versions = Reading::over(
            &version_inputs,
            &Settings { may_map, limits, redis, ..Settings::default() },
            &mut player,
        )?;
        player.take_only_versions(false);
    }
    let mut totals = Reading::over(inputs, &unfiltered, &mut player)?;
    totals.failures += of_versions.failures;
    of_versions.findings.into_iter().for_each(|(code, count)| totals.add_findings(code, count));
    let (tally, keyspaces) = player.finish(&mut totals)?;
    Ok(ReplaySummary::new(totals, tally, keyspaces))
}

/// A replay into a store that is removed when this is dropped.
pub(crate) struct Scratch {
    pub summary: ReplaySummary,
    pub directory: Unfinished,
}

pub(crate) fn into_scratch(
    inputs: &[PathBuf],
    options: &ReplayOptions,
    reporter: &mut dyn Sink,
) -> Result<Scratch> {
    let directory = Unfinished::scratch_directory()?;
    let summary = run(inputs, ReplayTarget::Directory(directory.path()), options, reporter)?;
    Ok(Scratch { summary, directory })
}
