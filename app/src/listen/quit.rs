//! The program's end, which Ctrl-C, the system, the window or the end of a file may ask for.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

static IS_REQUESTED: AtomicBool = AtomicBool::new(false);
static OWES_CLEAN_UP: AtomicBool = AtomicBool::new(false);

pub fn request() {
    IS_REQUESTED.store(true, Relaxed);
}

pub fn is_requested() -> bool {
    IS_REQUESTED.load(Relaxed)
}

/// While this lives, notes may sound and work may be unsaved.
pub struct CleanUp(());

impl CleanUp {
    pub fn owe() -> Self {
        OWES_CLEAN_UP.store(true, Relaxed);
        Self(())
    }
}

impl Drop for CleanUp {
    fn drop(&mut self) {
        OWES_CLEAN_UP.store(false, Relaxed);
    }
}

/// For when the system ends the program as soon as this returns. Windows allows five seconds.
#[cfg(any(windows, target_os = "macos"))]
extern "C" fn wait_for_clean_up() {
    request();
    for _ in (0..450).take_while(|_| OWES_CLEAN_UP.load(Relaxed)) {
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
}

/// The console's window is closed, or the user logs off. The last handler is asked first.
#[cfg(windows)]
fn on_being_ended() {
    use windows_sys::Win32::System::Console::{CTRL_CLOSE_EVENT, SetConsoleCtrlHandler};

    extern "system" fn handler(event: u32) -> i32 {
        if event >= CTRL_CLOSE_EVENT {
            wait_for_clean_up();
        }
        (event >= CTRL_CLOSE_EVENT).into()
    }
    // SAFETY: the handler may run on any thread at any time.
    unsafe { SetConsoleCtrlHandler(Some(handler), 1) };
}

/// The Dock's Quit calls `exit` from within the window's event loop.
#[cfg(target_os = "macos")]
fn on_being_ended() {
    // SAFETY: the function touches only atomics.
    unsafe { libc::atexit(wait_for_clean_up) };
}

pub fn on_signals() -> Result<(), ctrlc::Error> {
    ctrlc::set_handler(|| {
        // A second one is for a driver that hangs.
        if IS_REQUESTED.swap(true, Relaxed) {
            OWES_CLEAN_UP.store(false, Relaxed);
            tasto_media::delete_unfinished_files();
            std::process::exit(130);
        }
    })?;
    #[cfg(any(windows, target_os = "macos"))]
    on_being_ended();
    Ok(())
}
