//! A session and its processor together, with no host and no window.

mod editing;
mod faults;
mod opening;
mod rig;
mod saved_state;

use tasto_testkit::allocator;

#[global_allocator]
static ALLOCATOR: allocator::Counting = allocator::Counting;
