//! Redis's dumps and logs.

mod cases;
mod loading;
mod reading;
mod salvage;
