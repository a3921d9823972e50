//! What the user reads. Results go to standard output, everything else to standard error, and a
//! closed pipe stops no work that leaves a file.

use std::fmt::Display;
use std::io::{self, Write, stderr, stdout};
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use tasto_dsp::Monitor;
pub use tasto_job::words::rounded;
use tasto_media::SoundTrack;
pub use tasto_music::words::{clock, count, periods};

use crate::pipes;

const STEPS_PER_FILE: u64 = 1000;

static PRINT_ERROR: OnceLock<io::Error> = OnceLock::new();
static PRINTS_JSON: AtomicBool = AtomicBool::new(false);
static IS_PIPE_CLOSED: AtomicBool = AtomicBool::new(false);

/// From now on, only [`say_json`] prints there.
#[cfg(feature = "standalone")]
pub fn keep_standard_output_for_json() {
    PRINTS_JSON.store(true, Relaxed);
}

pub fn prints_json() -> bool {
    PRINTS_JSON.load(Relaxed)
}

pub fn say(text: impl Display) {
    match prints_json() {
        true => inform(text),
        false => print_line(text),
    }
}

pub fn say_json(value: &serde_json::Value) {
    print_line(value);
}

pub fn is_pipe_closed() -> bool {
    IS_PIPE_CLOSED.load(Relaxed)
}

/// Whether its reader has gone, or its disk is full.
pub fn is_standard_output_lost() -> bool {
    is_pipe_closed() || PRINT_ERROR.get().is_some()
}

fn print_line(text: impl Display) {
    // In one piece, so that a program that is stopped leaves whole lines.
    note_outcome(stdout().write_all(format!("{text}\n").as_bytes()));
}

/// A failure to print is reported at the end.
pub fn note_outcome(printed: io::Result<()>) {
    match printed {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {
            IS_PIPE_CLOSED.store(true, Relaxed)
        }
        Err(error) => drop(PRINT_ERROR.set(error)),
        Ok(()) => {}
    }
}

/// Fails if results were lost, as on a full disk.
pub fn check_standard_output() -> anyhow::Result<()> {
    note_outcome(stdout().flush());
    match PRINT_ERROR.get() {
        Some(error) => anyhow::bail!("standard output: cannot be written: {error}"),
        None => Ok(()),
    }
}

/// A line of results, which gives way if the command's `output` is standard output.
pub fn say_beside(output: &Path, text: impl Display) {
    match pipes::is_standard_output(output) {
        true => inform(text),
        false => say(one_line(text)),
    }
}

pub fn inform(text: impl Display) {
    let _ = writeln!(stderr(), "{}", one_line(text));
}

pub fn warn(text: impl Display) {
    inform(format_args!("warning: {text}"));
}

pub fn warn_of(input: &Path, warnings: &[String]) {
    for warning in warnings {
        warn(format_args!("{}: {warning}", pipes::input_name(input)));
    }
}

pub fn error(error: &anyhow::Error) {
    inform(format_args!("error: {error:#}"));
}

/// A file's name may hold line breaks and terminal commands.
pub fn one_line(text: impl Display) -> String {
    text.to_string().replace(char::is_control, "\u{fffd}")
}

/// As `film.mp4 (sound track 2 of 3)`, or the name alone where there was no choice.
pub fn source(input: &Path, track: Option<SoundTrack>) -> String {
    let track = track.map_or(String::new(), |track| format!(" ({track})"));
    pipes::input_name(input) + &track
}

/// One bar for all the files of a command. It shows on a terminal only.
pub struct Progress(ProgressBar);

impl Progress {
    pub fn new(files: usize) -> Self {
        let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%, {eta} left");
        let bar = ProgressBar::new(files as u64 * STEPS_PER_FILE)
            .with_style(style.expect("the template is valid"))
            .with_finish(ProgressFinish::AndClear);
        Self(bar)
    }

    pub fn start_file(&self) -> FileProgress {
        FileProgress {
            share: Share {
                bar: self.0.clone(),
                steps: Arc::default(),
            },
        }
    }

    /// Prints above the bar.
    pub fn interrupt(&self, print: impl FnOnce()) {
        self.0.suspend(print);
    }
}

/// One file's share of the bar, which is filled when this is dropped.
pub struct FileProgress {
    share: Share,
}

impl FileProgress {
    /// For the work on the file to report to.
    pub fn monitor(&self) -> Monitor {
        let share = self.share.clone();
        Monitor::new(Arc::default(), move |done| share.reach(done.into()))
    }
}

impl Drop for FileProgress {
    fn drop(&mut self) {
        self.share.reach(1.0);
    }
}

#[derive(Clone)]
struct Share {
    bar: ProgressBar,
    steps: Arc<AtomicU64>,
}

impl Share {
    fn reach(&self, done: f64) {
        let steps = ((done * STEPS_PER_FILE as f64) as u64).min(STEPS_PER_FILE);
        self.bar
            .inc(steps.saturating_sub(self.steps.fetch_max(steps, Relaxed)));
    }
}

/// A program that was opened by a double click has nowhere to print why it ends.
#[cfg(windows)]
pub fn show_without_console(error: &anyhow::Error) {
    use std::os::windows::io::AsRawHandle;
    use windows_sys::Win32::UI::WindowsAndMessaging::{MB_ICONERROR, MessageBoxW};

    if stderr().as_raw_handle().is_null() {
        let text =
            Vec::from_iter(format!("{}\0", one_line(format_args!("{error:#}"))).encode_utf16());
        // SAFETY: both texts end in a zero.
        unsafe {
            MessageBoxW(
                std::ptr::null_mut(),
                text.as_ptr(),
                windows_sys::w!("Tasto"),
                MB_ICONERROR,
            )
        };
    }
}
