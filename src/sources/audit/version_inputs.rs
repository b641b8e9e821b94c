//! Reads the inputs of `--versions`, for their version keys alone.

use crate::input::url::ServerUrl;
use crate::pipeline::{Outcome, RedisOptions, Settings, Sink, SourceKind, Stop};
use crate::report::{Finding, Printer};
use crate::sources::{Input, Reading};

/// Passes on what is wrong with these inputs themselves, and nothing of their records.
struct InputProblems<'a>(&'a mut dyn Sink);

impl Sink for InputProblems<'_> {
    fn printer(&mut self) -> Option<&mut Printer> {
        self.0.printer()
    }

    fn begin(&mut self, _: &str, kind: SourceKind) -> Outcome {
        use SourceKind::{Archive, RedisDump, RedisLog, RedisServer};
        match kind {
            RedisDump | RedisLog | RedisServer | Archive => Ok(()),
            _ => Err(Stop::Input("--versions takes a Redis dump, log or server".into())),
        }
    }

    fn finding(&mut self, finding: &Finding<'_>) -> Outcome {
        self.0.finding(finding)
    }

    fn failure(&mut self, message: &str, cause: std::io::Error) {
        self.0.failure(message, cause);
    }
}

impl Reading<'_> {
    /// The URLs of the inputs of `--versions`, where the settings have only their names.
    pub fn take_versions_from(&mut self, servers: &[ServerUrl]) {
        self.audits.version_servers = servers.into();
    }
}

pub(super) fn read(run: &mut Reading<'_>) -> Outcome {
    let names = &run.settings.redis.version_inputs;
    if names.is_empty() {
        return Ok(());
    }
    let servers: Vec<_> = run.audits.version_servers.iter().cloned().map(Input::Server).collect();
    let settings = Settings {
        may_map: run.settings.may_map,
        excluded: run.settings.excluded.clone(),
        limits: run.settings.limits,
        redis: RedisOptions { version_inputs: Vec::new(), ..run.settings.redis.clone() },
        ..Settings::default()
    };
    let mut messages = InputProblems(run.run.sink);
    let mut inner = Reading::new(&settings, &mut messages);
    inner.audits = std::mem::take(&mut run.audits);
    inner.audits.takes_only_versions = true;
    let outcome = if servers.is_empty() { inner.read(names) } else { inner.read_inputs(&servers) };
    run.audits = std::mem::take(&mut inner.audits);
    run.audits.takes_only_versions = false;
    let totals = inner.into_totals();
    run.totals.failures += totals.failures;
    for (&code, &count) in &totals.findings {
        run.totals.add_findings(code, count);
    }
    outcome.map_err(Stop::Output)
}
