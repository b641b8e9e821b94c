//! Redis's dumps and logs.

mod reading;
