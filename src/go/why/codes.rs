//! What `why` reports to a CI system, and what it cannot compare.

use crate::report::{codes, reasons};

codes! {
    "The reports of why";
    /// A root cause of cache misses, under `why --report`.
    WHY_CAUSE = Warning "why.cause", "each cause ends with what to do";
}

reasons! {
    /// `why`: hashes of which a log has lost lines, since it is cut or garbled.
    BROKEN_HASHES = Incomplete "broken_hashes", "cut or garbled block(s) of hash lines";
    /// `why`: actions that only the later log has, where no change explains them. The earlier log
    /// is cut, its build stopped early, or it is of another command.
    ACTIONS_ONLY_AFTER = Incomplete "actions_only_after", "action(s) that only the later log has";
    /// `why`: actions that only the earlier log has, where no change explains that. The later log
    /// is cut, its build stopped early, or packages were left out.
    ACTIONS_ONLY_BEFORE = Incomplete "actions_only_before", "action(s) that only the earlier log has";
    /// `why`: actions that differ, though the logs do not show in what.
    UNEXPLAINED_ACTIONS = Incomplete "unexplained_actions", "changed action(s) with no cause in the logs";
    /// `why`: tests of which a log does not show what they read. Go leaves that out if a test
    /// fails, or opens a file that is less than two seconds old, and does not cache the result.
    TESTS_WITHOUT_INPUTS = Incomplete "tests_without_inputs", "test(s) that failed, read a brand-new file or were cut off";
    /// `why`: the actions of a first run, which has nothing to be compared with.
    FIRST_RUN_ACTIONS = Incomplete "first_run_actions", "action(s) with no earlier run to compare with";
    /// `why`: tests that go did not cache, where the logs give no reason. Most likely they failed.
    UNCACHED_TESTS = Incomplete "uncached_tests", "test(s) that failed, or were not cached for a reason that the logs lack";
    /// `why`: entries of Go's package index that differ. They are cheap to rebuild.
    PACKAGE_INDEXES = Harmless "package_indexes", "changed package index file(s)";
}
