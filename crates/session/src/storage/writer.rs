//! The thread that does all the work on the takes folder, so that a slow disk holds nothing up.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use tasto_media::{piece_to_midi, write_atomically};
use tasto_music::Piece;

use super::audio_file::{AudioFile, AudioUpdate};
use super::folder::{self, FolderContents};
use crate::error::Error;
use crate::notice::Notice;

/// What could not be written is tried again this often.
const RETRY_EVERY: Duration = Duration::from_secs(1);

pub(crate) enum Job {
    /// The first one for a path makes the file.
    WriteAudio(PathBuf, AudioUpdate),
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
        let writer = Writer {
            folder: folder.clone(),
            reporter: reporter.clone(),
            audio: BTreeMap::new(),
            played: BTreeMap::new(),
            failed: None,
        };
        let thread = thread::Builder::new().name("tasto-takes".into());
        let thread = thread.spawn(move || writer.run(&queue));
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

struct Writer {
    folder: PathBuf,
    reporter: Sender<Report>,
    /// The takes whose files are not finished. They stay here until they are.
    audio: BTreeMap<PathBuf, AudioFile>,
    played: BTreeMap<PathBuf, Box<Piece>>,
    /// When writing failed, unless it has succeeded since.
    failed: Option<Instant>,
}

impl Writer {
    fn run(mut self, queue: &Receiver<Job>) {
        loop {
            let job = match self.failed {
                Some(_) => queue.recv_timeout(RETRY_EVERY),
                None => queue.recv().map_err(RecvTimeoutError::from),
            };
            match job {
                Ok(job) => self.accept(job),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return self.write(),
            }
            if self.failed.is_none_or(|at| at.elapsed() >= RETRY_EVERY) {
                self.write();
            }
        }
    }

    fn accept(&mut self, job: Job) {
        match job {
            Job::WriteAudio(path, update) => {
                let file = self.audio.entry(path);
                let file = file.or_insert_with_key(|path| AudioFile::new(path, &update.audio));
                file.update(update);
            }
            Job::SavePlayed(path, piece) => drop(self.played.insert(path, piece)),
            Job::Survey => self.report(Report::Contents(folder::survey(&self.folder))),
            Job::Clear(keep) => {
                self.report(Report::Notice(match folder::clear(&self.folder, &keep) {
                    Ok(1) => Notice::info("One file was deleted."),
                    Ok(count) => Notice::info(format!("{count} files were deleted.")),
                    Err(problem) => Notice::problem(problem),
                }))
            }
        }
    }

    /// Tells the user when writing begins to fail, and when it has caught up.
    fn write(&mut self) {
        if self.audio.is_empty() && self.played.is_empty() {
            return;
        }
        let outcome = folder::make(&self.folder).and_then(|()| self.write_takes());
        let failed = outcome.is_err().then(Instant::now);
        match (std::mem::replace(&mut self.failed, failed), outcome) {
            (None, Err(problem)) => self.report(in_memory_only(problem)),
            (Some(_), Ok(())) => {
                let text = "The takes folder can be written again, and nothing was lost.";
                self.report(Report::Notice(Notice::info(text)));
            }
            _ => {}
        }
    }

    /// One failure does not keep the others from being written. The small files go first.
    fn write_takes(&mut self) -> Result<(), Error> {
        let mut outcome = Ok(());
        let mut is_done = |written: Result<bool, Error>| {
            written.map_err(|problem| outcome = Err(problem)) == Ok(true)
        };
        self.played.retain(|path, piece| {
            let written = write_atomically(path, &piece_to_midi(piece));
            !is_done(written.map(|()| true).map_err(Error::from))
        });
        let finished = self.audio.extract_if(.., |_, file| is_done(file.write()));
        for (path, _) in Vec::from_iter(finished) {
            self.report(Report::CaptureSaved(path));
        }
        outcome
    }

    fn report(&self, report: Report) {
        // Fails only when the session has gone.
        let _ = self.reporter.send(report);
    }
}

fn in_memory_only(problem: Error) -> Report {
    Report::Notice(Notice::problem(format!(
        "The take is in memory only until its file can be written, so leave Tasto open. {problem}"
    )))
}
