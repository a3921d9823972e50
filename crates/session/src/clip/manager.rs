//! The session's takes, on their way from a capture or a file to the audio thread's player.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use tasto_dsp::{Analysis, Settings};

use super::capture::Capture;
use super::command::{Activity, ClipCommand, ClipSnapshot};
use super::corrections::Switches;
use super::document::{Analysed, Clip};
use super::edit::ClipEdit;
use super::outline::{ClipId, ClipSource, Recording};
use super::recipe::{Hearing, Recipe};
use super::takes::Takes;
use super::tasks;
use crate::error::Error;
use crate::link::{Cue, Playback, TapChunk};
use crate::notice::Notice;
use crate::storage::Storage;
use crate::task::{TaskSlot, on_spare_cores};
use crate::transport::Transport;

pub(crate) struct ClipManager {
    storage: Arc<Storage>,
    takes: Takes,
    capture: Option<Capture>,
    /// The capture was cancelled, and audio that still arrives for it is dropped.
    is_discarding: bool,
    opening: TaskSlot<(Clip, Option<Notice>)>,
    /// The rest is about the open take.
    reloading: TaskSlot<Recording>,
    audio_problem: Option<String>,
    analysing: TaskSlot<(Analysed, Hearing)>,
    /// It gives the analysis that it began from too.
    counting: TaskSlot<(Arc<Analysis>, Analysed)>,
    has_counting_failed: bool,
    /// What the clip is being analysed by. That begins once any cancelled analysis has ended, so
    /// that two never hold their memory at once.
    wanted: Option<Recipe>,
    is_unseen: bool,
    cues: u64,
    cue: Option<Cue>,
    /// The audio thread has not been given the playback as it is now.
    is_playback_new: bool,
    /// Something that a project holds has changed. Whoever reads this clears it.
    pub has_changed: bool,
}

impl ClipManager {
    pub fn new(storage: Arc<Storage>) -> Self {
        Self {
            storage,
            takes: Takes::default(),
            capture: None,
            is_discarding: false,
            opening: TaskSlot::default(),
            reloading: TaskSlot::default(),
            audio_problem: None,
            analysing: TaskSlot::default(),
            counting: TaskSlot::default(),
            has_counting_failed: false,
            wanted: None,
            is_unseen: false,
            cues: 0,
            cue: None,
            is_playback_new: false,
            has_changed: false,
        }
    }

    pub fn apply(&mut self, command: ClipCommand, transport: Transport) -> Result<(), Error> {
        let open = self.clip().map(|clip| clip.id());
        match command {
            ClipCommand::Open(source) => self.opening.start("tasto-reading", move |monitor| {
                tasks::open(source, transport, monitor)
            }),
            ClipCommand::PrepareCapture => {
                self.is_discarding = false;
                self.audition(None);
            }
            ClipCommand::DiscardCapture => {
                self.is_discarding = true;
                if let Some((id, _)) = self.end_capture() {
                    self.takes.remove(id);
                }
            }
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
                self.reload(ClipSource::File(path))
            }
            ClipCommand::Analyse(recipe) => {
                self.choose(recipe);
                self.has_changed = true;
            }
            ClipCommand::AnalyseAgain if self.has_audio() => {
                let recipe = self.recipe();
                self.stop_analysing();
                self.wanted = Some(recipe);
            }
            ClipCommand::Guide(guide) if self.has_audio() => {
                self.choose(Recipe {
                    guide: Some(guide),
                    ..self.recipe()
                });
                if let Some(clip) = self.takes.open_mut() {
                    clip.edit(ClipEdit::SetSwitches(Switches {
                        chords: true,
                        ..clip.switches()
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
                self.stop_analysing();
            }
            ClipCommand::Edit(id, edit) if open == Some(id) => {
                self.has_changed |= self.takes.open_mut().is_some_and(|clip| clip.edit(edit));
            }
            ClipCommand::Audition(seconds) => self.audition(seconds),
            ClipCommand::MarkSeen(id) => self.is_unseen &= open != Some(id),
            ClipCommand::Locate(..) | ClipCommand::Edit(..) | ClipCommand::AnalyseAgain => {}
        }
        Ok(())
    }

    pub fn snapshot(&self, hearing: &Hearing) -> ClipSnapshot {
        let clip = self.clip();
        ClipSnapshot {
            clip: clip.cloned(),
            takes: self.takes.all().to_vec(),
            last_removed: self.takes.last_removed().cloned(),
            is_unseen: self.is_unseen,
            is_outdated: clip.is_some_and(|clip| clip.was_heard_otherwise(hearing)),
            is_reloading: self.reloading.fraction().is_some(),
            is_counting: self.is_counting(),
            audio_problem: self.audio_problem.clone(),
            recipe: self.recipe(),
            capture: self.capture.as_ref().map(Capture::snapshot),
            activity: self.activity(),
            is_auditioning: self.cue.is_some(),
        }
    }

    pub fn clip(&self) -> Option<&Arc<Clip>> {
        self.takes.open()
    }

    pub fn is_busy(&self) -> bool {
        self.activity().is_some() || self.reloading.fraction().is_some() || self.is_counting()
    }

    pub fn capture(&mut self, chunk: &TapChunk) {
        if let Some(at) = chunk.capture_at.filter(|_| !self.is_discarding) {
            self.has_changed |= self.capture.is_none();
            self.capture
                .get_or_insert_with(|| Capture::new(chunk, at, self.storage.folder()))
                .write(chunk, at);
        }
    }

    /// Hands all that has been captured to its file.
    pub fn flush_capture(&mut self) {
        if let Some(capture) = &mut self.capture {
            capture.flush(&self.storage);
        }
    }

    pub fn mark_on_disk(&mut self, path: &Path) {
        self.takes.mark_on_disk(path);
    }

    /// The files that the takes need, a running capture's among them.
    pub fn files(&self) -> Vec<PathBuf> {
        let running = self.capture.iter().map(|capture| capture.path().to_owned());
        self.takes.files().chain(running).collect()
    }

    /// The takes, and which is to be open. A running capture is both.
    pub fn to_stored(&self) -> (Vec<Arc<Clip>>, Option<ClipId>) {
        let running = self
            .capture
            .as_ref()
            .and_then(Capture::so_far)
            .map(Arc::new);
        let open = running.as_ref().or(self.clip()).map(|clip| clip.id());
        let takes = self.takes.all().iter().cloned().chain(running);
        (takes.collect(), open)
    }

    /// Takes in what differs. Takes that are not among the saved ones stay, to go back to.
    pub fn restore(&mut self, saved: Vec<Arc<Clip>>, open: Option<ClipId>) {
        let running = self.capture.as_ref().map(Capture::id);
        let analysis = |takes: &Takes| takes.open().and_then(|clip| clip.analysis.clone());
        let before = analysis(&self.takes);
        let finished = saved.into_iter().filter(|clip| Some(clip.id()) != running);
        finished.for_each(|clip| self.takes.merge(clip));
        let is_running = running.is_some() && open == running;
        if (is_running || !self.open(open)) && analysis(&self.takes) != before {
            self.stop_analysing();
        }
    }

    /// Ends a disarmed capture and takes in finished tasks. Returns what the user should be told.
    pub fn poll(&mut self, is_armed: bool, hearing: impl FnOnce() -> Hearing) -> Option<Notice> {
        self.is_discarding &= is_armed;
        self.flush_capture();
        let mut notice = None;
        if !is_armed && let Some((id, warning)) = self.end_capture() {
            self.welcome(id);
            notice = warning.map(Notice::problem);
        }
        match self.opening.poll() {
            Some(Ok((clip, remarks))) => {
                let id = clip.id();
                self.takes.add(clip);
                self.welcome(id);
                notice = remarks;
            }
            Some(Err(error)) => notice = Some(Notice::problem(error)),
            None => {}
        }
        let problem = self
            .poll_reloading()
            .or(self.poll_analysis(hearing))
            .or(self.poll_counting());
        problem.map(Notice::problem).or(notice)
    }

    /// Brings the clip's notes up to date. Returns what the audio thread should play, if that is new.
    pub fn refresh(&mut self, settings: &Settings) -> Option<Playback> {
        if self
            .clip()
            .is_some_and(|clip| !clip.is_rendered_with(settings))
        {
            self.takes.open_mut()?.render(settings);
            self.is_playback_new = true;
        }
        std::mem::take(&mut self.is_playback_new).then(|| self.playback())
    }

    /// What a new processor should play. An audition does not carry over.
    pub fn playback_from_the_start(&mut self) -> Playback {
        self.cue = None;
        self.playback()
    }

    fn playback(&self) -> Playback {
        Playback {
            cue: self.cue,
            ..self.clip().map(|clip| clip.playback()).unwrap_or_default()
        }
    }

    fn activity(&self) -> Option<Activity> {
        let reloading = self.reloading.fraction().filter(|_| self.wanted.is_some());
        let analysing = Activity::Analysing(self.analysing.fraction().unwrap_or(0.0));
        (self.opening.fraction().or(reloading).map(Activity::Reading))
            .or(self.wanted.is_some().then_some(analysing))
    }

    fn has_audio(&self) -> bool {
        self.clip().is_some_and(|clip| clip.has_audio())
    }

    fn recipe(&self) -> Recipe {
        let chosen = self.wanted.as_ref();
        let chosen = chosen.or(self.clip().map(|clip| clip.recipe()));
        chosen.cloned().unwrap_or_default()
    }

    fn choose(&mut self, recipe: Recipe) {
        if !self.wanted.as_ref().is_some_and(|old| old.is_like(&recipe)) {
            self.stop_analysing();
        }
        let is_reloading = self.reloading.fraction().is_some();
        if let Some(clip) = self.takes.open_mut()
            && !clip.recall(&recipe)
            && (clip.has_audio() || is_reloading)
        {
            self.wanted = Some(recipe);
        }
    }

    /// Makes a take of the capture. Gives its ID, and any warning.
    fn end_capture(&mut self) -> Option<(ClipId, Option<String>)> {
        let (clip, warning) = self.capture.take()?.finish(&self.storage)?;
        let id = clip.id();
        self.takes.add_capture(clip);
        Some((id, warning))
    }

    /// Opens a take that is new.
    fn welcome(&mut self, id: ClipId) {
        let (recipe, switches) = (
            self.recipe().plain(),
            self.clip().map(|clip| clip.switches()),
        );
        if let Some((clip, switches)) = self.takes.get_mut(id).zip(switches) {
            clip.inherit(switches);
        }
        self.open(Some(id));
        self.choose(recipe);
        (self.is_unseen, self.has_changed) = (true, true);
    }

    /// Opens a take, and has it read and analysed if need be. Returns whether it was not open.
    fn open(&mut self, id: Option<ClipId>) -> bool {
        if !self.takes.set_open(id) {
            return false;
        }
        self.stop_analysing();
        self.reloading.cancel();
        self.counting.cancel();
        self.has_counting_failed = false;
        (self.audio_problem, self.is_unseen) = (None, false);
        self.audition(None);
        let source = self.clip().and_then(|clip| clip.source.clone());
        match source.filter(|_| !self.has_audio()) {
            Some(source) => self.reload(source),
            None => self.choose(self.recipe()),
        }
        true
    }

    fn reload(&mut self, source: ClipSource) {
        let Some(outline) = self.clip().map(|clip| clip.outline.clone()) else {
            return;
        };
        let folder = self.storage.folder().to_owned();
        self.reloading.start("tasto-reading", move |monitor| {
            tasks::reload(source, &outline, &folder, monitor)
        });
        self.choose(self.recipe());
    }

    fn poll_reloading(&mut self) -> Option<Error> {
        let (outcome, clip) = (self.reloading.poll()?, self.takes.open_mut()?);
        self.audio_problem = outcome.as_ref().err().map(Error::to_string);
        match outcome {
            Ok(recording) => {
                self.has_changed |= clip.source.as_ref() != Some(&recording.source);
                clip.set_recording(recording);
                None
            }
            Err(cause) => {
                self.wanted.take_if(|_| !clip.has_audio());
                Some(Error::new(format!("The take's audio is missing. {cause}")))
            }
        }
    }

    fn poll_analysis(&mut self, hearing: impl FnOnce() -> Hearing) -> Option<Error> {
        if let Some(outcome) = self.analysing.poll() {
            let (recipe, clip) = (self.wanted.take()?, self.takes.open_mut()?);
            let done = |(analysed, hearing): (Analysed, Hearing)| {
                let tuning_hz = analysed.analysis.tuning_hz();
                let warning = tasto_dsp::tuning_warning(tuning_hz, &hearing.settings);
                clip.set_analysis(Analysed { recipe, ..analysed }, Some(hearing));
                self.has_changed = true;
                warning.map(Error::new)
            };
            return outcome.map_or_else(Some, done);
        }
        if self.analysing.is_idle() {
            let (recipe, clip) = (self.wanted.clone()?, self.clip()?);
            let (audio, hints, hearing) = (
                clip.audio.clone()?,
                Arc::clone(clip.beat_hints()),
                hearing(),
            );
            self.analysing.start("tasto-analysis", move |monitor| {
                let analysed =
                    on_spare_cores(|| tasks::analyse(&audio, recipe, hints, &hearing, monitor));
                Ok((analysed?, hearing))
            });
        }
        None
    }

    fn is_counting(&self) -> bool {
        !self.has_counting_failed && self.clip().is_some_and(|clip| clip.needs_counting())
    }

    fn poll_counting(&mut self) -> Option<Error> {
        match self.counting.poll() {
            Some(Ok((old, new))) => self.takes.open_mut()?.set_findings(&old, new),
            Some(Err(problem)) => {
                self.has_counting_failed = true;
                return Some(problem);
            }
            None => {}
        }
        if self.counting.is_idle() && self.is_counting() {
            let (old, hints) = (
                self.clip()?.analysed()?,
                Arc::clone(self.clip()?.beat_hints()),
            );
            self.counting.start("tasto-beats", move |monitor| {
                let new = tasks::count(&old, hints, monitor)?;
                Ok((old.analysis, new))
            });
        }
        None
    }

    fn stop_analysing(&mut self) {
        self.analysing.cancel();
        self.wanted = None;
    }

    fn audition(&mut self, seconds: Option<f64>) {
        self.cues += 1;
        self.cue = seconds.map(|from_seconds| Cue {
            serial: self.cues,
            from_seconds,
        });
        self.is_playback_new = true;
    }
}
