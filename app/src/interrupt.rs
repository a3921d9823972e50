//! Ctrl-C and its kin end a command at once, and leave no half-written file.

#[cfg(unix)]
pub fn clean_up_on_signals() -> std::io::Result<()> {
    use libc::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};

    // `nohup` and a shell's `&` start a program with some of them ignored, and those must stay so.
    let is_heeded = |&signal: &i32| {
        // SAFETY: zeros are a valid `sigaction`, and with no new action the call only reads.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            libc::sigaction(signal, std::ptr::null(), &mut action);
            action.sa_sigaction != libc::SIG_IGN
        }
    };
    let heeded = [SIGHUP, SIGINT, SIGQUIT, SIGTERM];
    let mut signals = signal_hook::iterator::Signals::new(heeded.into_iter().filter(is_heeded))?;
    let wait = move || {
        if let Some(signal) = signals.forever().next() {
            tasto_media::delete_unfinished_files();
            // Dying of the signal, and not by `exit`, also stops the shell's loop.
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    };
    std::thread::Builder::new().spawn(wait).map(drop)
}

#[cfg(windows)]
pub fn clean_up_on_signals() -> std::io::Result<()> {
    /// It passes the event on to the system's handler, which ends the program.
    extern "system" fn handler(_event: u32) -> i32 {
        tasto_media::delete_unfinished_files();
        0
    }
    // SAFETY: the handler may run on any thread at any time.
    match unsafe { windows_sys::Win32::System::Console::SetConsoleCtrlHandler(Some(handler), 1) } {
        0 => Err(std::io::Error::last_os_error()),
        _ => Ok(()),
    }
}
