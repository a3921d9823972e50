//! The program's end, which Ctrl-C, the window or the end of a file may ask for.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

static IS_REQUESTED: AtomicBool = AtomicBool::new(false);

pub fn request() {
    IS_REQUESTED.store(true, Relaxed);
}

pub fn is_requested() -> bool {
    IS_REQUESTED.load(Relaxed)
}

pub fn on_ctrl_c() -> Result<(), ctrlc::Error> {
    ctrlc::set_handler(|| {
        // A second one is for a driver that hangs.
        if IS_REQUESTED.swap(true, Relaxed) {
            std::process::exit(130);
        }
    })
}
