//! What can be wrong with a remote cache.

use crate::report::{codes, reasons};

codes! {
    "Remote caches";
}

reasons! {}
