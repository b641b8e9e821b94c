//! The mistakes that a cache program can make.

use crate::report::codes;

codes! {
    "Cache programs, under `replay --exec`";
}
