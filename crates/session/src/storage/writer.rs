//! The thread that does all the work on the takes folder, so that a slow disk holds nothing up.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use tasto_music::Piece;

use super::audio_file::{AudioFile, AudioUpdate};
use super::folder::{self, CLEARED, TakeFile, TakeKind, name_of};
use super::played::{PlayedTake, PlayedTakes};
use super::usage::{SavedIn, Usage, Users};
use crate::error::Error;
use crate::notice::Notice;

/// What could not be written is tried again this often.
const RETRY_EVERY: Duration = Duration::from_secs(1);

pub(crate) enum Job {
    /// The first one for a path makes the file.
    WriteAudio(PathBuf, AudioUpdate),
    SavePlayed(PathBuf, Box<Piece>),
    /// This Tasto now needs the files of these names.
    SetOpen(BTreeSet<String>),
    /// A project is being saved that needs them.
    MarkSaved(BTreeSet<String>, SavedIn),
    Survey,
    /// Clears those of these takes that nothing uses.
    Clear(Vec<PathBuf>),
    Show,
    /// Writes what it can at once, and then drops this.
    Flush(Sender<()>),
}

/// What the folder held when it was last looked at.
#[derive(Default)]
pub struct FolderContents {
    /// Newest first.
    pub takes: Vec<TakeFile>,
    /// The notes of the latest live takes, newest first.
    pub played: Vec<Arc<PlayedTake>>,
    /// The size of the takes that were cleared, and that the user has yet to delete.
    pub cleared_bytes: u64,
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
            played_takes: PlayedTakes::default(),
            usage: Usage::new(&folder),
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
    played_takes: PlayedTakes,
    usage: Usage,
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
            self.usage.publish();
        }
    }

    fn accept(&mut self, job: Job) {
        match job {
            Job::WriteAudio(path, update) => {
                let file = self.audio.entry(path).or_insert_with_key(|path| {
                    self.usage.add_take(&name_of(path));
                    AudioFile::new(path, &update.audio)
                });
                file.update(update);
            }
            Job::SavePlayed(path, piece) => drop(self.played.insert(path, piece)),
            Job::SetOpen(takes) => self.usage.set_open(takes),
            Job::MarkSaved(takes, project) => self.usage.mark_saved(&takes, &project),
            Job::Flush(_done) => self.write(),
            Job::Survey => self.survey(),
            Job::Clear(chosen) => {
                let notice = self
                    .clear(&chosen)
                    .map_or_else(Notice::problem, Notice::info);
                self.survey();
                self.report(Report::Notice(notice));
            }
            Job::Show => {
                let show = |()| open::that_detached(&self.folder).map_err(Error::new);
                if let Err(cause) = folder::make(&self.folder).and_then(show) {
                    let text = format!("The takes folder cannot be shown: {cause}");
                    self.report(Report::Notice(Notice::problem(text)));
                }
            }
        }
    }

    fn survey(&mut self) {
        let takes = self.takes(&mut self.usage.users());
        let cleared = folder::take_files(&self.folder.join(CLEARED));
        let contents = FolderContents {
            played: self.played_takes.latest(&takes),
            takes,
            cleared_bytes: cleared.iter().map(|take| take.bytes).sum(),
        };
        self.report(Report::Contents(contents));
    }

    /// It looks again at who uses them, since the user has taken time to choose.
    fn clear(&self, chosen: &[PathBuf]) -> Result<String, Error> {
        let mut users = self.usage.users();
        let mut takes = self.takes(&mut users);
        takes.retain(|take| take.used_by.is_none() && chosen.contains(&take.path));
        for take in &takes {
            folder::move_to_cleared(&take.path)?;
        }
        Ok(format!(
            "Cleared {} of {}. To make room, delete {}",
            takes.len(),
            chosen.len(),
            self.folder.join(CLEARED).display()
        ))
    }

    fn takes(&self, users: &mut Users) -> Vec<TakeFile> {
        let mut takes = folder::take_files(&self.folder);
        for take in &mut takes {
            take.used_by = users.of(&name_of(&take.path), take.kind != TakeKind::Played);
        }
        takes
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
            !is_done(
                self.played_takes
                    .save(&self.folder, path, piece)
                    .map(|()| true),
            )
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
