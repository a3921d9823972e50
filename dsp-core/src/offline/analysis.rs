use super::pedal::{self, Chosen};
use crate::{KEYS, PedalSpan, Result, Settings, Transcription, envelope::Format, key_of, pitch_of};

const FORMAT: Format = Format {
    name: "analysis",
    signature: b"TASTOANA",
    version: 1,
};
const CANDIDATE_BYTES: usize = 30;
const SPAN_BYTES: usize = 16;
/// Some synths drop a note that starts at the very time when the last one ends.
const GAP_SECONDS: f64 = 0.002;

/// A note that some sensitivity would report.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Candidate {
    pub(super) key: usize,
    pub(super) velocity: u8,
    /// Log-odds, against the sensitivity's threshold.
    pub(super) strike: f32,
    pub(super) onset: f64,
    /// When the key comes up.
    pub(super) release: f64,
    /// When the sound stops, which may be after later strokes of the key.
    pub(super) end: f64,
}

/// What an [`Analyser`](crate::Analyser) found, before the sensitivity is applied.
#[derive(Debug, Clone, PartialEq)]
pub struct Analysis {
    /// In onset order.
    candidates: Vec<Candidate>,
    pedal: Vec<PedalSpan>,
    tuning_hz: f32,
}

impl Analysis {
    pub(super) fn new(
        mut candidates: Vec<Candidate>,
        pedal: Vec<PedalSpan>,
        tuning_hz: f32,
    ) -> Self {
        candidates.sort_by(|a, b| a.onset.total_cmp(&b.onset));
        Self {
            candidates,
            pedal,
            tuning_hz,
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

    /// A versioned form for storing. After the envelope's header come the tuning (`f32`), the
    /// number of candidates (`u32`), the candidates and the pedal spans, field by field.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut body = [
            self.tuning_hz.to_le_bytes(),
            (self.candidates.len() as u32).to_le_bytes(),
        ]
        .concat();
        for candidate in &self.candidates {
            body.extend([pitch_of(candidate.key), candidate.velocity]);
            body.extend(candidate.strike.to_le_bytes());
            body.extend(
                [candidate.onset, candidate.release, candidate.end]
                    .map(f64::to_le_bytes)
                    .as_flattened(),
            );
        }
        body.extend(
            self.pedal
                .iter()
                .flat_map(|span| [span.down, span.up])
                .flat_map(f64::to_le_bytes),
        );
        FORMAT.seal(&body)
    }

    /// Reads what [`Analysis::to_bytes`] wrote.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        read(FORMAT.open(bytes)?).ok_or_else(|| FORMAT.damaged("it holds impossible values"))
    }
}

fn read(body: &[u8]) -> Option<Analysis> {
    let (tuning_hz, body) = body.split_first_chunk()?;
    let (count, body) = body.split_first_chunk()?;
    let (candidates, pedal) =
        body.split_at_checked((u32::from_le_bytes(*count) as usize).checked_mul(CANDIDATE_BYTES)?)?;
    let candidates =
        candidates
            .as_chunks::<CANDIDATE_BYTES>()
            .0
            .iter()
            .map(|[pitch, velocity, rest @ ..]| {
                let (strike, times) = rest.split_first_chunk()?;
                let [onset, release, end] = times_in_order(times)?[..] else {
                    return None;
                };
                (1..=127).contains(velocity).then_some(Candidate {
                    key: key_of(*pitch)?,
                    velocity: *velocity,
                    strike: f32::from_le_bytes(*strike),
                    onset,
                    release,
                    end,
                })
            });
    let times = times_in_order(pedal).filter(|_| pedal.len().is_multiple_of(SPAN_BYTES))?;
    let pedal = times
        .as_chunks()
        .0
        .iter()
        .map(|&[down, up]| PedalSpan { down, up })
        .collect();
    Some(Analysis::new(
        candidates.collect::<Option<_>>()?,
        pedal,
        f32::from_le_bytes(*tuning_hz),
    ))
}

fn times_in_order(bytes: &[u8]) -> Option<Vec<f64>> {
    let times: Vec<f64> = bytes
        .as_chunks()
        .0
        .iter()
        .map(|&time| f64::from_le_bytes(time))
        .collect();
    (times.is_sorted() && times.iter().all(|time| (0.0..1e9).contains(time))).then_some(times)
}
