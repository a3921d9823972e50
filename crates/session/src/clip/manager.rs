//! Carries out the commands for the clips, by joining the takes, the capturer, the jobs and the audition.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use tasto_dsp::Settings;
use tasto_transcript::{AnalysisInputs, Edit, Switches, Transcript};

use super::audition::Audition;
use super::capture::Capture;
use super::capturer::Capturer;
use super::command::{Activity, ClipCommand, ClipSnapshot};
use super::document::Clip;
use super::jobs::Jobs;
use super::outline::{ClipId, ClipSource};
use super::takes::Takes;
use super::tasks;
use crate::error::Error;
use crate::link::{Playback, TapChunk};
use crate::notice::Notice;
use crate::storage::Storage;
use crate::task::TaskSlot;
use crate::transport::Transport;

pub(crate) struct ClipManager {
    takes: Takes,
    capturer: Capturer,
    /// A file on its way to becoming a take.
    opening: TaskSlot<(Clip, Option<Notice>)>,
    jobs: Jobs,
    audition: Audition,
    is_unseen: bool,
    has_changed: bool,
}

impl ClipManager {
    pub fn new(storage: Arc<Storage>) -> Self {
        Self {
            takes: Takes::default(),
            jobs: Jobs::new(storage.folder().to_owned()),
            capturer: Capturer::new(storage),
            opening: TaskSlot::default(),
            audition: Audition::default(),
            is_unseen: false,
            has_changed: false,
        }
    }

    pub fn apply(&mut self, command: ClipCommand, transport: Transport) -> Result<(), Error> {
        let open = self.clip().map(|clip| clip.id());
        let has_audio = self.clip().is_some_and(|clip| clip.has_audio());
        match command {
            ClipCommand::Open(source) => self.opening.start("tasto-reading", move |monitor| {
                tasks::open(source, transport, monitor)
            }),
            ClipCommand::PrepareCapture => {
                self.capturer.is_discarding = false;
                self.audition.cue(None);
            }
            ClipCommand::DiscardCapture => self.capturer.discard(&mut self.takes),
            ClipCommand::Select(id) => self.has_changed |= self.open(Some(id)),
            ClipCommand::Remove(id) => {
                self.takes.remove(id);
                let latest = self.takes.all().last().map(|clip| clip.id());
                self.open(open.filter(|&open| open != id).or(latest));
                self.has_changed = true;
            }
            ClipCommand::BringBack => {
                let back = self.takes.bring_back();
                self.has_changed |= self.open(back.or(open));
            }
            ClipCommand::Locate(id, path) if open == Some(id) => {
                self.jobs.reload(ClipSource::File(path), &mut self.takes)
            }
            ClipCommand::Analyse(options) => {
                self.jobs.choose(options, &mut self.takes);
                self.has_changed = true;
            }
            ClipCommand::AnalyseAgain if has_audio => self.jobs.analyse_again(&self.takes),
            ClipCommand::Guide(guide) if has_audio => {
                let mut options = self.jobs.options(&self.takes);
                options.set_guide(Some(guide));
                self.jobs.choose(options, &mut self.takes);
                if let Some(Clip { transcript, .. }) = self.takes.open_mut() {
                    transcript.edit(Edit::SetSwitches(Switches {
                        chords: true,
                        ..transcript.corrections().switches
                    }));
                }
            }
            ClipCommand::Guide(_) => {
                return Err(Error::new(
                    "A MIDI file can only guide the analysis of a recording. Capture or open that first.",
                ));
            }
            ClipCommand::Cancel => {
                self.opening.cancel();
                self.jobs.stop_analysing();
            }
            ClipCommand::Edit(id, edit) if open == Some(id) => {
                self.has_changed |= self
                    .takes
                    .open_mut()
                    .is_some_and(|clip| clip.transcript.edit(edit));
            }
            ClipCommand::Audition(seconds) => self.audition.cue(seconds),
            ClipCommand::AuditionNote(note) => self.audition.cue_note(note),
            ClipCommand::SetLoop(looped) => self.audition.set_loop(looped),
            ClipCommand::SetSlow(is_slow) => self.audition.set_slow(is_slow),
            ClipCommand::MarkSeen(id) => self.is_unseen &= open != Some(id),
            ClipCommand::Locate(..) | ClipCommand::Edit(..) | ClipCommand::AnalyseAgain => {}
        }
        Ok(())
    }

    pub fn snapshot(&self, inputs: &AnalysisInputs) -> ClipSnapshot {
        let clip = self.clip();
        ClipSnapshot {
            clip: clip.cloned(),
            takes: self.takes.all().to_vec(),
            last_removed: self.takes.last_removed().cloned(),
            is_unseen: self.is_unseen,
            other_tuning_hz: clip.and_then(|clip| clip.other_tuning_hz(inputs)),
            is_outdated: clip.is_some_and(|clip| clip.is_outdated(inputs)),
            is_reloading: self.jobs.is_reloading(),
            is_counting: self.jobs.is_counting(&self.takes),
            audio_problem: self.jobs.audio_problem.clone(),
            options: self.jobs.options(&self.takes),
            capture: self.capturer.running().map(Capture::snapshot),
            activity: self.activity(),
            is_auditioning: self.audition.is_playing(),
            looped: self.audition.looped.clone(),
            is_slow: self.audition.is_slow,
        }
    }

    pub fn clip(&self) -> Option<&Arc<Clip>> {
        self.takes.open()
    }

    pub fn is_busy(&self) -> bool {
        self.activity().is_some() || self.jobs.is_reloading() || self.jobs.is_counting(&self.takes)
    }

    /// Whether something that a project holds has changed since this was last asked.
    pub fn take_has_changed(&mut self) -> bool {
        std::mem::take(&mut self.has_changed) | std::mem::take(&mut self.jobs.has_changed)
    }

    pub fn capture(&mut self, chunk: &TapChunk) {
        self.has_changed |= self.capturer.write(chunk, &mut self.takes);
    }

    /// Hands all that has been captured to its file.
    pub fn flush_capture(&mut self) {
        self.capturer.flush();
    }

    pub fn mark_on_disk(&mut self, path: &Path) {
        self.takes.mark_on_disk(path);
    }

    /// The files that the takes need, a running capture's among them.
    pub fn files(&self) -> Vec<PathBuf> {
        let running = self.capturer.running().map(|it| it.path().to_owned());
        self.takes.files().chain(running).collect()
    }

    /// The takes, and which is to be open. A running capture is both.
    pub fn to_stored(&self) -> (Vec<Arc<Clip>>, Option<ClipId>) {
        let running = self.capturer.running().and_then(Capture::so_far);
        let running = running.map(Arc::new);
        let open = running.as_ref().or(self.clip()).map(|clip| clip.id());
        let takes = self.takes.all().iter().cloned().chain(running);
        (takes.collect(), open)
    }

    /// Takes in what differs. Takes that are not among the saved ones stay, to go back to.
    pub fn restore(&mut self, saved: Vec<Arc<Clip>>, open: Option<ClipId>) {
        let running = self.capturer.running().map(Capture::id);
        let analysis = |takes: &Takes| {
            takes
                .open()
                .and_then(|clip| clip.transcript.analysis.clone())
        };
        let before = analysis(&self.takes);
        let finished = saved.into_iter().filter(|clip| Some(clip.id()) != running);
        finished.for_each(|clip| self.takes.merge(clip));
        let is_running = running.is_some() && open == running;
        if (is_running || !self.open(open)) && analysis(&self.takes) != before {
            self.jobs.stop_analysing();
        }
    }

    /// Ends a disarmed capture and takes in finished tasks. Returns what the user should be told.
    pub fn poll(
        &mut self,
        is_armed: bool,
        inputs: impl FnOnce() -> AnalysisInputs,
    ) -> Option<Notice> {
        self.capturer.is_discarding &= is_armed;
        self.capturer.flush();
        let mut notice = None;
        if !is_armed && let Some((id, fault)) = self.capturer.end(&mut self.takes) {
            self.open_new(id);
            notice = fault.map(|fault| Notice::problem(fault.message()));
        }
        match self.opening.poll() {
            Some(Ok((clip, remarks))) => {
                let id = clip.id();
                self.takes.add(clip);
                self.open_new(id);
                notice = remarks;
            }
            Some(Err(error)) => notice = Some(Notice::problem(error)),
            None => {}
        }
        let problem = self.jobs.poll(&mut self.takes, inputs);
        problem.map(Notice::problem).or(notice)
    }

    /// A copy of the open take's transcript to render, if what it shows is out of date.
    pub fn unrendered(&self, settings: &Settings) -> Option<Transcript> {
        let stale = Some(&self.clip()?.transcript).filter(|it| !it.is_rendered(settings));
        let mut copy = stale?.clone();
        copy.filter_by(settings);
        Some(copy)
    }

    pub fn adopt_rendering(&mut self, copy: &Transcript) {
        let open = self.takes.open_mut();
        self.audition.is_stale |= open.is_some_and(|clip| clip.transcript.adopt_rendering(copy));
    }

    /// What the audio thread should play, if that is new.
    pub fn new_playback(&mut self) -> Option<Playback> {
        self.audition.is_stale.then(|| self.playback())
    }

    /// What a new processor should play. An audition does not carry over.
    pub fn playback_from_the_start(&mut self) -> Playback {
        self.audition.cue(None);
        self.playback()
    }

    fn playback(&mut self) -> Playback {
        self.audition.playback(self.takes.open().map(Arc::as_ref))
    }

    fn activity(&self) -> Option<Activity> {
        let opening = self.opening.fraction().map(Activity::Reading);
        opening.or(self.jobs.activity())
    }

    /// A new take gets the switches and the kind of analysis of the one before.
    fn open_new(&mut self, id: ClipId) {
        let options = self.jobs.options(&self.takes).for_another_recording();
        let switches = self
            .clip()
            .map(|clip| clip.transcript.corrections().switches);
        if let Some((clip, switches)) = self.takes.get_mut(id).zip(switches) {
            // A MIDI file comes with its bars shown.
            let tempo = switches.tempo || clip.is_midi();
            (clip.transcript).amend(|now| now.switches = Switches { tempo, ..switches });
        }
        self.open(Some(id));
        self.jobs.choose(options, &mut self.takes);
        (self.is_unseen, self.has_changed) = (true, true);
    }

    /// Returns whether that take was not open.
    fn open(&mut self, id: Option<ClipId>) -> bool {
        let is_other = self.takes.set_open(id);
        if is_other {
            self.is_unseen = false;
            self.audition.cue(None);
            self.audition.set_loop(None);
            self.jobs.restart(&mut self.takes);
        }
        is_other
    }
}
