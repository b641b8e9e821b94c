//! Redis's dumps and logs.

mod cases;
mod reading;
