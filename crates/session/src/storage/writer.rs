//! The thread that does all the work on the takes folder, so that a slow disk holds nothing up.

use std::path::{Path, PathBuf};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender};
use tasto_media::{CaptureFile, piece_to_midi, write_atomically};
use tasto_music::Piece;

use super::folder::{self, FolderContents};
use crate::error::Error;
use crate::notice::Notice;

/// The most of a capture that a power cut can cost.
const SYNC_EVERY: Duration = Duration::from_secs(5);

pub(crate) enum Job {
    /// The first one for a path makes the file.
    WriteCapture {
        path: PathBuf,
        sample_rate: u32,
        at: i64,
        samples: Vec<f32>,
    },
    CloseCapture,
    SavePlayed(PathBuf, Box<Piece>),
    Survey,
    /// Deletes the takes but these.
    Clear(Vec<PathBuf>),
}

pub(crate) enum Report {
    /// All of this capture is on the disk.
    CaptureSaved(PathBuf),
    Contents(FolderContents),
    Notice(Notice),
}

/// Dropping it waits until every job is done.
pub(crate) struct Storage {
    folder: PathBuf,
    jobs: Option<Sender<Job>>,
    reports: Receiver<Report>,
    thread: Option<JoinHandle<()>>,
}

impl Storage {
    /// The folder is made when there is something to put in it.
    pub fn new(folder: PathBuf) -> Self {
        let (jobs, queue) = crossbeam_channel::unbounded();
        let (reporter, reports) = crossbeam_channel::unbounded();
        let mut writer = Writer {
            folder: folder.clone(),
            reporter: reporter.clone(),
            capture: None,
            is_failing: false,
        };
        let thread = thread::Builder::new().name("tasto-takes".into());
        let thread = thread.spawn(move || queue.iter().for_each(|job| writer.run(job)));
        let failed = |cause| drop(reporter.send(in_memory_only(Error::thread(cause))));
        Self {
            folder,
            jobs: Some(jobs),
            reports,
            thread: thread.map_err(failed).ok(),
        }
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub fn send(&self, job: Job) {
        // Fails only if there is no thread, which has been reported.
        let _ = self.jobs.as_ref().map(|jobs| jobs.send(job));
    }

    pub fn next_report(&self) -> Option<Report> {
        self.reports.try_recv().ok()
    }
}

impl Drop for Storage {
    fn drop(&mut self) {
        self.jobs = None;
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

struct OpenCapture {
    path: PathBuf,
    /// `None` once writing has failed.
    file: Option<CaptureFile>,
    synced: Instant,
}

struct Writer {
    folder: PathBuf,
    reporter: Sender<Report>,
    capture: Option<OpenCapture>,
    /// The last live take could not be saved, and the user has been told.
    is_failing: bool,
}

impl Writer {
    fn run(&mut self, job: Job) {
        let report = match job {
            Job::WriteCapture {
                path,
                sample_rate,
                at,
                samples,
            } => (self.write_capture(path, sample_rate, at, &samples).err()).map(in_memory_only),
            Job::CloseCapture => self.capture.take().and_then(|capture| {
                Some(match capture.file?.sync() {
                    Ok(()) => Report::CaptureSaved(capture.path),
                    Err(problem) => in_memory_only(problem.into()),
                })
            }),
            Job::SavePlayed(path, piece) => {
                let saved = folder::make(&self.folder)
                    .and_then(|()| Ok(write_atomically(path, &piece_to_midi(&piece))?));
                let is_known = std::mem::replace(&mut self.is_failing, saved.is_err());
                saved.err().filter(|_| !is_known).map(in_memory_only)
            }
            Job::Survey => Some(Report::Contents(folder::survey(&self.folder))),
            Job::Clear(keep) => Some(Report::Notice(match folder::clear(&self.folder, &keep) {
                Ok(1) => Notice::info("One file was deleted."),
                Ok(count) => Notice::info(format!("{count} files were deleted.")),
                Err(problem) => Notice::problem(problem),
            })),
        };
        // Fails only when the session has gone.
        let _ = report.map(|report| self.reporter.send(report));
    }

    /// Fails at most once for each capture.
    fn write_capture(
        &mut self,
        path: PathBuf,
        sample_rate: u32,
        at: i64,
        samples: &[f32],
    ) -> Result<(), Error> {
        let capture = match &mut self.capture {
            Some(capture) if capture.path == path => capture,
            other => {
                let capture = other.insert(OpenCapture {
                    path,
                    file: None,
                    synced: Instant::now(),
                });
                folder::make(&self.folder)?;
                capture.file = Some(CaptureFile::create(&capture.path, sample_rate, at)?);
                capture
            }
        };
        if let Some(file) = capture.file.take() {
            let file = file.write(at, samples)?;
            if capture.synced.elapsed() > SYNC_EVERY {
                file.sync()?;
                capture.synced = Instant::now();
            }
            capture.file = Some(file);
        }
        Ok(())
    }
}

fn in_memory_only(problem: Error) -> Report {
    Report::Notice(Notice::problem(format!(
        "The take is in memory only, so save it before you close Tasto. {problem}"
    )))
}
