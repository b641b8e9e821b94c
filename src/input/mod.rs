//! Any input, as bytes with their origin.

pub(crate) mod gocache;
pub(crate) mod redis;
pub(crate) mod url;

// The engine needs only the modules above.
cfg_if::cfg_if! {
    if #[cfg(feature = "toolkit")] {
        pub(crate) mod capture;
        pub(crate) mod compressed;
        mod limits;
        pub(crate) mod mapping;
        mod open;
        mod pager;
        pub(crate) mod remote;
        mod spool;
        mod stream;
        pub(crate) mod text;
        mod window;

        pub(crate) use limits::InputLimits;
        pub(crate) use open::{MOST_WRAPPINGS, open_text};
        pub(crate) use spool::Spool;
        pub(crate) use window::{SLICE, ScanStep, Tail, Window};
    }
}
