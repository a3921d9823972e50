//! The bundles in third-party hosts. Every test that takes a host runs in both formats.

#[cfg(target_os = "linux")]
mod ardour;
mod bundles;
mod clap;
mod clip;
mod host;
mod notes;
#[cfg(target_os = "linux")]
mod pedalboard;
mod released;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod soak;
mod state;
mod stuck_notes;
mod threads;
mod vst3;
#[cfg(any(target_os = "linux", windows))]
mod window;

use tasto_testkit::allocator;

#[global_allocator]
static ALLOCATOR: allocator::Counting = allocator::Counting;

/// Makes a test for each format out of functions that are generic over the host.
macro_rules! in_both_formats {
    ($($test:ident),+ $(,)?) => {
        mod in_clap {
            $(#[test] fn $test() { super::$test::<crate::clap::Clap>() })+
        }
        mod in_vst3 {
            $(#[test] fn $test() { super::$test::<crate::vst3::Vst3>() })+
        }
    };
}
pub(crate) use in_both_formats;
