//! A session and its processor together, with no host and no window.

mod clearing;
mod editing;
mod faults;
mod nothing_lost;
mod opening;
mod pedal;
#[cfg(target_os = "linux")]
mod real_time;
mod rig;
mod saved_state;
mod setups;
mod sharing;
mod syncing;
mod takes;

use tasto_testkit::allocator;

#[global_allocator]
static ALLOCATOR: allocator::Counting = allocator::Counting;
