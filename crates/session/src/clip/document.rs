//! One clip: a transcript, and the audio that it is made from.

use std::path::Path;
use std::sync::Arc;

use tasto_transcript::{Analysis, AnalysisInputs, AnalysisOptions, Transcript};

use super::outline::{ClipId, ClipSource, Outline, Recording};
use crate::clip_audio::ClipAudio;
use crate::link::Playback;

/// Cloning is cheap.
#[derive(Clone)]
pub struct Clip {
    id: ClipId,
    /// Its notes, and all that the user has said about them.
    pub transcript: Transcript,
    /// Empty until a capture is first opened. If it was saved while it ran, its file tells how long it became.
    pub(super) peaks: Arc<[u8]>,
    /// `None` in a project of the first release, until the user has located the file.
    pub(super) source: Option<ClipSource>,
    pub(crate) audio: Option<Arc<ClipAudio>>,
    /// What its analysis was made with.
    pub(super) options: AnalysisOptions,
    /// Likewise, where that is known.
    inputs: Option<AnalysisInputs>,
    /// The last analysis by each other choice of models, so that going back to it takes no time.
    cache: Vec<(AnalysisOptions, Arc<Analysis>)>,
}

impl Clip {
    /// With no audio.
    pub(super) fn new(id: ClipId, transcript: Transcript) -> Self {
        Self {
            id,
            transcript,
            peaks: Arc::default(),
            source: None,
            audio: None,
            options: AnalysisOptions::default(),
            inputs: None,
            cache: Vec::new(),
        }
    }

    /// It holds for as long as the clip is kept, in any project.
    pub fn id(&self) -> ClipId {
        self.id
    }

    /// The user's title, or else the name of its file or its capture.
    pub fn name(&self) -> &str {
        self.transcript.title()
    }

    /// Where the audio begins on the host's timeline.
    pub fn start(&self) -> f64 {
        self.transcript.placement.start
    }

    /// The length of the audio.
    pub fn seconds(&self) -> f64 {
        self.transcript.placement.seconds
    }

    /// The waveform, at [`PEAKS_PER_SECOND`](super::PEAKS_PER_SECOND).
    pub fn peaks(&self) -> &[u8] {
        &self.peaks
    }

    /// The file that its audio is read from, or that its notes were.
    pub fn file(&self) -> Option<&Path> {
        match self.source.as_ref()? {
            ClipSource::File(path) | ClipSource::Midi(path) => Some(path),
            ClipSource::Demo => None,
        }
    }

    /// Whether it was made from a MIDI file, and so never has audio.
    pub fn is_midi(&self) -> bool {
        matches!(self.source, Some(ClipSource::Midi(_)))
    }

    /// Whether its audio is in memory.
    pub fn has_audio(&self) -> bool {
        self.audio.is_some()
    }

    /// A copy of the audio, and its sample rate.
    pub fn samples(&self) -> Option<(Vec<f32>, u32)> {
        let audio = self.audio.as_ref()?;
        Some((
            audio.blocks().flatten().copied().collect(),
            audio.sample_rate,
        ))
    }

    /// Whether its notes have been found.
    pub fn is_analysed(&self) -> bool {
        self.transcript.analysis.is_some()
    }

    /// What they were found with.
    pub fn options(&self) -> &AnalysisOptions {
        &self.options
    }

    pub(super) fn outline(&self) -> Outline {
        Outline {
            seconds: self.seconds(),
            peaks: Arc::clone(&self.peaks),
        }
    }

    /// It must fit the outline.
    pub(super) fn set_recording(&mut self, recording: Recording) {
        if self.peaks.is_empty() {
            self.transcript.placement.seconds = recording.audio.seconds();
            self.peaks = recording.peaks;
        }
        (self.audio, self.source) = (Some(recording.audio), Some(recording.source));
    }

    /// Takes on what differs in a saved copy of this clip. Its corrections are a step to undo.
    pub(super) fn follow(&mut self, saved: &Self) {
        if !self.has_audio() {
            self.source = saved.source.clone().or(self.source.take());
        }
        // Saved while it was being captured, it has nothing to tell.
        if saved.peaks.is_empty() && !saved.is_midi() {
            return;
        }
        let theirs = &saved.transcript;
        if self.peaks.is_empty() {
            (self.peaks, self.transcript.placement) = (Arc::clone(&saved.peaks), theirs.placement);
        }
        if let Some(analysis) = &theirs.analysis {
            if theirs.analysis != self.transcript.analysis {
                self.set_analysis(Arc::clone(analysis), saved.options.clone(), None);
            }
            self.options = saved.options.clone();
        }
        (self.transcript).set_corrections(theirs.corrections().clone());
    }

    /// Whether the analysis is known to have been made with another profile, gate or tuning.
    pub(super) fn is_outdated(&self, now: &AnalysisInputs) -> bool {
        self.inputs.as_ref().is_some_and(|then| then != now)
    }

    pub(super) fn other_tuning_hz(&self, now: &AnalysisInputs) -> Option<f32> {
        let tuning_hz = self.transcript.analysis.as_ref()?.tuning_hz()?;
        let inputs = self.inputs.as_ref().unwrap_or(now);
        inputs.with(&self.options).other_tuning_hz(tuning_hz)
    }

    /// Takes up these options, and returns whether an analysis with them was at hand.
    pub(super) fn recall(&mut self, options: &AnalysisOptions) -> bool {
        if !self.is_analysed() || self.options.is_like(options) {
            self.options = options.clone();
            return self.is_analysed();
        }
        let Some(place) = self.cache.iter().position(|old| old.0.is_like(options)) else {
            return false;
        };
        let (_, analysis) = self.cache.swap_remove(place);
        self.set_analysis(analysis, options.clone(), self.inputs.clone());
        true
    }

    pub(super) fn set_analysis(
        &mut self,
        analysis: Arc<Analysis>,
        options: AnalysisOptions,
        inputs: Option<AnalysisInputs>,
    ) {
        let old_options = std::mem::replace(&mut self.options, options);
        if let Some(old) = self.transcript.analysis.replace(analysis) {
            self.cache
                .retain(|older| older.0.models != old_options.models);
            self.cache.push((old_options, old));
        }
        if std::mem::replace(&mut self.inputs, inputs) != self.inputs {
            self.cache.clear();
        }
    }

    /// The analysis, if it lacks some findings or has beats from before the user's last hint.
    pub(super) fn incomplete_analysis(&self) -> Option<&Arc<Analysis>> {
        let hints = &self.transcript.corrections().beat_hints;
        (self.transcript.analysis.as_ref()).filter(|analysis| !analysis.is_complete(hints))
    }

    /// As last rendered, with no cue.
    pub(super) fn playback(&self) -> Playback {
        let (notes, pedal) = self.transcript.possible_notes();
        let ends = notes.iter().map(|it| it.note.offset);
        let (transcript, transform) = (&self.transcript, self.transcript.corrections().transform);
        let (start, end) = (
            transcript.start_on_host(),
            ends.fold(self.seconds(), f64::max),
        );
        let mut playback = Playback {
            take: self.id.0,
            notes,
            pedal,
            straightening: transcript.straightening().cloned(),
            // With no recording to match, a transposition can be heard.
            transpose: transform.transpose * i8::from(!self.is_midi()),
            audio: self.audio.clone(),
            ..Playback::default()
        };
        playback.span = start..start + playback.elapsed(end);
        playback
    }
}
