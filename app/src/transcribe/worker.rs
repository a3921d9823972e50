//! One recording, from its file or pipe to its outputs.

use std::path::Path;

use anyhow::{Result, ensure};
use tasto_job::places::InputFiles;
use tasto_job::{Destination, Recording, Transcribed, Transcriber};
use tasto_media::Fingerprint;

use super::arguments::Arguments;
use super::plan::{Job, Output};
use crate::console::FileProgress;
use crate::{outputs, pipes};

pub struct Worker<'a> {
    pub arguments: &'a Arguments,
    pub transcriber: Transcriber,
    pub protected: InputFiles,
}

impl Worker<'_> {
    /// `None` if `--resume` passes it over.
    pub fn run(&self, job: &Job, progress: FileProgress) -> Result<Option<Transcribed>> {
        let is_done = |recording| match &job.output {
            Output::Files(files) => files.holds(self.transcriber.seal(recording)),
            Output::Printed(_) => false,
        };
        let (resumes, is_piped) = (self.arguments.resume, pipes::is_piped(&job.input));
        // Before it is opened, which takes a while if it has several tracks.
        if resumes && job.input.is_file() && Fingerprint::of_file(&job.input).is_ok_and(is_done) {
            return Ok(None);
        }
        let reading = self.transcriber.options().reading.options();
        let recording = match is_piped {
            true => pipes::open_recording(&job.input, &reading)?,
            false => Recording::open(&job.input, &reading)?,
        };
        if resumes && is_piped && is_done(recording.fingerprint) {
            return Ok(None);
        }
        if let Output::Files(destination) = &job.output {
            self.prepare(job, destination)?;
        }
        let mut transcribed = self.transcriber.run(recording, &progress.monitor())?;
        match &job.output {
            Output::Files(destination) => {
                let kept = destination.write(&transcribed)?;
                transcribed.warnings.extend(kept);
            }
            Output::Printed(kind) => {
                outputs::write(Path::new(pipes::DASH), &transcribed.encode(*kind)?)?;
            }
        }
        Ok(Some(transcribed))
    }

    fn prepare(&self, job: &Job, destination: &Destination) -> Result<()> {
        ensure!(
            self.arguments.output.is_some() || destination.paths().all(|path| path != job.input),
            "{}: this is an input, and will not be overwritten; name the output with -o, or choose another --format",
            job.input.display()
        );
        destination.prepare(&self.protected)?;
        // A MIDI file that lies beside a recording is often the keyboard's own take.
        for path in destination
            .paths()
            .filter(|path| tasto_media::is_midi_name(path))
        {
            ensure!(
                self.arguments.output.is_some()
                    || !path.exists()
                    || tasto_media::is_midi_by_tasto(path),
                "{}: this file exists and is not Tasto's; choose the output with -o",
                path.display()
            );
        }
        Ok(())
    }
}
