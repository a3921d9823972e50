//! What the user reads. Results go to standard output, everything else to standard error, and a
//! closed pipe stops no work.

use std::fmt::Display;
use std::io::{Write, stderr, stdout};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use tasto_media::AudioReader;

const STEPS_PER_FILE: u64 = 1000;

pub fn say(text: impl Display) {
    let _ = writeln!(stdout(), "{text}");
}

pub fn inform(text: impl Display) {
    let _ = writeln!(stderr(), "{}", one_line(text));
}

pub fn warn(text: impl Display) {
    inform(format_args!("warning: {text}"));
}

pub fn error(error: &anyhow::Error) {
    inform(format_args!("error: {error:#}"));
}

/// A file's name may hold line breaks and terminal commands.
pub fn one_line(text: impl Display) -> String {
    text.to_string().replace(char::is_control, "\u{fffd}")
}

/// As `3:07`.
pub fn clock(seconds: f64) -> String {
    let seconds = seconds.round() as u64;
    format!("{}:{:02}", seconds / 60, seconds % 60)
}

/// As `1 note` or `2 notes`.
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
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

    pub fn start_file(&self) -> FileProgress<'_> {
        FileProgress {
            bar: &self.0,
            steps: 0,
        }
    }

    /// Prints above the bar.
    pub fn interrupt(&self, print: impl FnOnce()) {
        self.0.suspend(print);
    }
}

/// One file's share of the bar, which is filled when this is dropped.
pub struct FileProgress<'a> {
    bar: &'a ProgressBar,
    steps: u64,
}

impl FileProgress<'_> {
    /// Hands each block of a recording to `take`, and returns the recording's length in seconds.
    pub fn read(
        &mut self,
        recording: &mut AudioReader,
        mut take: impl FnMut(&[f32]) -> anyhow::Result<()>,
    ) -> anyhow::Result<f64> {
        let (rate, length) = (f64::from(recording.sample_rate()), recording.seconds());
        let mut samples = 0;
        while let Some(block) = recording.next_block()? {
            take(block)?;
            samples += block.len() as u64;
            self.reach(length.map_or(0.0, |length| samples as f64 / rate / length));
        }
        Ok(samples as f64 / rate)
    }

    fn reach(&mut self, share: f64) {
        let steps = ((share * STEPS_PER_FILE as f64) as u64).clamp(self.steps, STEPS_PER_FILE);
        self.bar.inc(steps - self.steps);
        self.steps = steps;
    }
}

impl Drop for FileProgress<'_> {
    fn drop(&mut self) {
        self.reach(1.0);
    }
}
