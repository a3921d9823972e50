/// Keeps ALSA from printing a page about each device that is not there, on this thread.
pub fn silence() {
    #[cfg(target_os = "linux")]
    let _ = alsa::Output::local_error_handler();
}
