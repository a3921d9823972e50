use super::pedal::{self, Chosen};
use crate::{Chord, GAP_SECONDS, KEYS, PedalSpan, Settings, TempoMap, Transcription};

/// A note that some sensitivity would report.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Candidate {
    pub(crate) key: usize,
    pub(crate) velocity: u8,
    /// Log-odds, against the sensitivity's threshold.
    pub(crate) strike: f32,
    pub(crate) onset: f64,
    /// When the key comes up.
    pub(crate) release: f64,
    /// When the sound stops, which may be after later strokes of the key.
    pub(crate) end: f64,
}

/// What an [`Analyser`](crate::Analyser) found, before the sensitivity is applied.
#[derive(Debug, Clone, PartialEq)]
pub struct Analysis {
    /// In onset order.
    pub(crate) candidates: Vec<Candidate>,
    pub(crate) pedal: Vec<PedalSpan>,
    pub(crate) tuning_hz: f32,
    pub(crate) tempo_map: Option<TempoMap>,
    pub(crate) chords: Vec<Chord>,
    pub(crate) periods: Vec<f64>,
}

impl Analysis {
    pub(crate) fn new(
        mut candidates: Vec<Candidate>,
        pedal: Vec<PedalSpan>,
        tuning_hz: f32,
    ) -> Self {
        candidates.sort_by(|a, b| a.onset.total_cmp(&b.onset));
        Self {
            candidates,
            pedal,
            tuning_hz,
            tempo_map: None,
            chords: Vec::new(),
            periods: Vec::new(),
        }
    }

    /// The notes, ending at key release, and the pedal, for this sensitivity, minimum duration and
    /// key range. It takes no noticeable time. The minimum duration applies to a note's sound.
    pub fn transcription(&self, settings: &Settings) -> Transcription {
        let settings = settings.sanitised();
        let (mut notes, mut next_onset) = (Vec::new(), [f64::INFINITY; KEYS]);
        for candidate in self
            .candidates
            .iter()
            .rev()
            .filter(|candidate| candidate.strike > settings.threshold())
        {
            let latest =
                std::mem::replace(&mut next_onset[candidate.key], candidate.onset) - GAP_SECONDS;
            let candidate = Candidate {
                release: candidate.release.min(latest),
                end: candidate.end.min(latest),
                ..*candidate
            };
            if candidate.end - candidate.onset > f64::from(settings.min_duration_ms) / 1000.0 {
                notes.push(Chosen {
                    candidate,
                    restruck: latest - candidate.end < 0.03,
                });
            }
        }
        notes.reverse();
        let mut transcription = pedal::perform(&notes, &self.pedal);
        transcription
            .notes
            .retain(|note| settings.reports(note.pitch));
        if transcription.notes.is_empty() {
            transcription.pedal.clear();
        }
        transcription
    }

    /// The pitch of A4, as estimated at the end of the recording.
    pub fn tuning_hz(&self) -> f32 {
        self.tuning_hz
    }

    /// The beats and bars, from [`Model::Beat`](crate::Model). `None` if too few notes were heard.
    pub fn tempo_map(&self) -> Option<&TempoMap> {
        self.tempo_map.as_ref()
    }

    /// The chord track, in order, from [`Model::Hnds`](crate::Model). Silence has no chord.
    pub fn chords(&self) -> &[Chord] {
        &self.chords
    }

    /// The lengths in seconds of the loops that [`Model::Npca`](crate::Model) took out, strongest first.
    pub fn periods(&self) -> &[f64] {
        &self.periods
    }
}
