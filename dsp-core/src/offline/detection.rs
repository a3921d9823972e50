use tasto_music::{GAP_SECONDS, Note, PedalSpan, Transcription, resolve_overlaps};
use tasto_nn::simd::sigmoid;

use super::candidate::Candidate;
use super::pedal::{self, Stroke};
use crate::{KEYS, Settings, pitch_of};

/// A note, and what decides whether it is reported.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PossibleNote {
    /// It may overlap its key's next stroke.
    pub note: Note,
    strike: f32,
    sound_seconds: f64,
}

impl PossibleNote {
    /// From 0 to 1: how much the detector believes in this stroke. The default sensitivity reports
    /// those above 0.5.
    pub fn confidence(&self) -> f32 {
        sigmoid(self.strike)
    }

    /// Whether it passes the sensitivity, the minimum duration and the key range.
    pub fn is_reported(&self, settings: &Settings) -> bool {
        self.strike > settings.threshold()
            && self.sound_seconds > f64::from(settings.min_duration_ms) / 1000.0
            && settings.reports(self.note.pitch)
    }
}

/// What was heard in a whole recording, before the sensitivity is applied.
#[derive(Debug, Clone, PartialEq)]
pub struct Detection {
    /// In onset order.
    pub candidates: Vec<Candidate>,
    /// As it was heard. Notes that stop together add more lifts to it.
    pub pedal: Vec<PedalSpan>,
    /// The pitch of A4, as estimated at the end of the recording.
    pub tuning_hz: f32,
    /// Something sounds in it, and hardly any of that is a piano.
    pub lacks_piano: bool,
}

impl Detection {
    /// The candidates may come in any order.
    pub fn new(mut candidates: Vec<Candidate>, pedal: Vec<PedalSpan>, tuning_hz: f32) -> Self {
        candidates.sort_by(|a, b| a.onset.total_cmp(&b.onset));
        Self {
            candidates,
            pedal,
            tuning_hz,
            lacks_piano: false,
        }
    }

    /// The notes, ending at key release, and the pedal, for this sensitivity, minimum duration and
    /// key range. It takes no noticeable time. The minimum duration applies to a note's sound.
    pub fn transcription(&self, settings: &Settings) -> Transcription {
        let (settings, (possible, pedal)) = (settings.sanitised(), self.possible_notes());
        let reported = possible.iter().filter(|it| it.is_reported(&settings));
        let mut notes: Vec<_> = reported.map(|it| it.note).collect();
        resolve_overlaps(&mut notes, |note| note, GAP_SECONDS);
        let pedal = if notes.is_empty() { Vec::new() } else { pedal };
        Transcription::new(notes, pedal)
    }

    /// Every note that some settings report, in onset order, and the pedal. Neither depends on the
    /// settings, so a player can choose among the notes as it goes.
    pub fn possible_notes(&self) -> (Vec<PossibleNote>, Vec<PedalSpan>) {
        let usual = Settings::default().threshold();
        // For each key, the later strokes that no nearer one outdoes. The last is the nearest.
        let mut later: [Vec<&Candidate>; KEYS] = [const { Vec::new() }; KEYS];
        let mut strokes = Vec::new();
        for candidate in self.candidates.iter().rev() {
            let later = &mut later[candidate.key];
            // A stroke that may be left out while this one is reported does not cut it short.
            let is_doubtful = |next: &mut &Candidate| next.strike <= usual.min(candidate.strike);
            while later.pop_if(is_doubtful).is_some() {}
            let next_onset = later.last().map_or(f64::INFINITY, |next| next.onset);
            strokes.push(Stroke::before(*candidate, next_onset - GAP_SECONDS));
            later.push(candidate);
        }
        strokes.reverse();
        let likely = strokes.iter().filter(|it| it.candidate.strike > usual);
        let pedal = pedal::with_lifts(&Vec::from_iter(likely.copied()), &self.pedal);
        let possible = self.candidates.iter().zip(&strokes).map(|(whole, stroke)| {
            let cut = &stroke.candidate;
            let released = Some(pedal::key_release(cut, &pedal)).filter(|&at| at < cut.end);
            PossibleNote {
                note: Note {
                    pitch: pitch_of(cut.key),
                    velocity: cut.velocity,
                    onset: cut.onset,
                    offset: released.unwrap_or_else(|| pedal::key_release(whole, &pedal)),
                },
                strike: cut.strike,
                sound_seconds: cut.end - cut.onset,
            }
        });
        (possible.collect(), pedal)
    }
}
