//! What a test of a cache program leaves out.

use crate::report::reasons;

reasons! {
    /// Requests that `replay --exec` did not send: damaged ones, commands that the program does not
    /// announce, and those after it broke off.
    UNSENT_REQUESTS = Incomplete "unsent_requests", "request(s) not sent";
    /// Cases of the conformance suite that could not be tried.
    SKIPPED_CASES = Incomplete "skipped_cases", "skipped case(s)";
}
