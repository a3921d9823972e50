//! The slow work on the open take: reading its audio, analysing it, and finding its beats again.

use std::path::PathBuf;
use std::sync::Arc;

use tasto_transcript::{Analysis, AnalysisInputs, AnalysisOptions};

use super::command::Activity;
use super::outline::{ClipSource, Recording};
use super::takes::Takes;
use super::tasks;
use crate::error::Error;
use crate::task::{TaskSlot, on_spare_cores};

const NO_PIANO: &str =
    "This does not sound like a piano. Try \"Other instruments\", in the menu at the right.";

#[derive(Default)]
pub(super) struct Jobs {
    takes_folder: PathBuf,
    reloading: TaskSlot<Recording>,
    pub audio_problem: Option<String>,
    analysing: TaskSlot<(Analysis, AnalysisInputs)>,
    /// It gives the analysis that it began from too.
    counting: TaskSlot<(Arc<Analysis>, Analysis)>,
    has_counting_failed: bool,
    /// What the clip is being analysed with. That begins once any cancelled analysis has ended, so
    /// that two never hold their memory at once.
    wanted: Option<AnalysisOptions>,
    /// Something that a project holds has changed. Whoever reads this clears it.
    pub has_changed: bool,
}

impl Jobs {
    pub fn new(takes_folder: PathBuf) -> Self {
        Self {
            takes_folder,
            ..Self::default()
        }
    }

    /// For a take that has just been opened: has it read and analysed, if need be.
    pub fn restart(&mut self, takes: &mut Takes) {
        self.stop_analysing();
        self.reloading.cancel();
        self.counting.cancel();
        (self.audio_problem, self.has_counting_failed) = (None, false);
        let Some(clip) = takes.open() else { return };
        match (clip.source.clone(), clip.audio.clone()) {
            (Some(ClipSource::Midi(_)), _) => {}
            (Some(source), None) => return self.reload(source, takes),
            (Some(source), Some(audio)) if clip.peaks().is_empty() => {
                let outline = move |_: &_| Ok(Recording::new(audio, source));
                self.reloading.start("tasto-reading", outline);
            }
            _ => {}
        }
        self.choose(self.options(takes), takes);
    }

    pub fn reload(&mut self, source: ClipSource, takes: &mut Takes) {
        let Some(outline) = takes.open().map(|clip| clip.outline()) else {
            return;
        };
        let folder = self.takes_folder.clone();
        self.reloading.start("tasto-reading", move |monitor| {
            tasks::reload(source, &outline, &folder, monitor)
        });
        self.choose(self.options(takes), takes);
    }

    /// The user's last choice, even if its analysis is still under way.
    pub fn options(&self, takes: &Takes) -> AnalysisOptions {
        let chosen = self.wanted.as_ref();
        let chosen = chosen.or(takes.open().map(|clip| clip.options()));
        chosen.cloned().unwrap_or_default()
    }

    /// Analyses with these options, unless such an analysis is at hand.
    pub fn choose(&mut self, options: AnalysisOptions, takes: &mut Takes) {
        if !self
            .wanted
            .as_ref()
            .is_some_and(|old| old.is_like(&options))
        {
            self.stop_analysing();
        }
        if let Some(clip) = takes.open_mut()
            && !clip.recall(&options)
            && (clip.has_audio() || self.is_reloading())
        {
            self.wanted = Some(options);
        }
    }

    pub fn analyse_again(&mut self, takes: &Takes) {
        let options = self.options(takes);
        self.stop_analysing();
        self.wanted = Some(options);
    }

    pub fn stop_analysing(&mut self) {
        self.analysing.cancel();
        self.wanted = None;
    }

    /// What the notes are waiting for.
    pub fn activity(&self) -> Option<Activity> {
        let analysing = Activity::Analysing(self.analysing.fraction().unwrap_or(0.0));
        let activity = (self.reloading.fraction()).map_or(analysing, Activity::Reading);
        self.wanted.is_some().then_some(activity)
    }

    pub fn is_reloading(&self) -> bool {
        self.reloading.fraction().is_some()
    }

    pub fn is_counting(&self, takes: &Takes) -> bool {
        !self.has_counting_failed
            && takes
                .open()
                .is_some_and(|clip| clip.incomplete_analysis().is_some())
    }

    /// Takes in what has ended, and begins what is due. Returns what the user should be told.
    pub fn poll(
        &mut self,
        takes: &mut Takes,
        inputs: impl FnOnce() -> AnalysisInputs,
    ) -> Option<Error> {
        self.poll_reloading(takes)
            .or(self.poll_analysis(takes, inputs))
            .or(self.poll_counting(takes))
    }

    fn poll_reloading(&mut self, takes: &mut Takes) -> Option<Error> {
        let (outcome, clip) = (self.reloading.poll()?, takes.open_mut()?);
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

    fn poll_analysis(
        &mut self,
        takes: &mut Takes,
        inputs: impl FnOnce() -> AnalysisInputs,
    ) -> Option<Error> {
        if let Some(outcome) = self.analysing.poll() {
            let (options, clip) = (self.wanted.take()?, takes.open_mut()?);
            let done = |(analysis, inputs): (Analysis, AnalysisInputs)| {
                let warning = match analysis.lacks_piano() {
                    true => Some(NO_PIANO.into()),
                    false => analysis
                        .tuning_hz()
                        .and_then(|hz| inputs.with(&options).tuning_warning(hz)),
                };
                clip.set_analysis(Arc::new(analysis), options, Some(inputs));
                self.has_changed = true;
                warning.map(Error::new)
            };
            return outcome.map_or_else(Some, done);
        }
        if self.analysing.is_idle() {
            let (options, clip) = (self.wanted.clone()?, takes.open()?);
            let audio = clip.audio.clone()?;
            let inputs = inputs();
            let hints = Arc::clone(&clip.transcript.corrections().beat_hints);
            self.analysing.start("tasto-analysis", move |monitor| {
                let own = inputs.with(&options);
                let analyse = || tasks::analyse(&audio, &own, &options, &hints, monitor);
                Ok((on_spare_cores(analyse)?, inputs))
            });
        }
        None
    }

    fn poll_counting(&mut self, takes: &mut Takes) -> Option<Error> {
        match self.counting.poll() {
            Some(Ok((old, new))) => {
                let now = takes.open_mut()?.transcript.analysis.as_mut()?;
                if Arc::ptr_eq(now, &old) {
                    *now = Arc::new(new);
                }
            }
            Some(Err(problem)) => {
                self.has_counting_failed = true;
                return Some(problem);
            }
            None => {}
        }
        if self.counting.is_idle() && self.is_counting(takes) {
            let clip = takes.open()?;
            let old = Arc::clone(clip.incomplete_analysis()?);
            let hints = Arc::clone(&clip.transcript.corrections().beat_hints);
            self.counting.start("tasto-beats", move |monitor| {
                let mut new = Analysis::clone(&old);
                new.complete(&hints, monitor)?;
                Ok((old, new))
            });
        }
        None
    }
}
