//! What the check of a store can find.

use crate::report::{codes, reasons};

codes! {
    "Stores";
}

reasons! {}
