//! Seeded music in a few plain styles, over a random tonal progression.

use fastrand::Rng;
use tasto_music::Note;

use crate::{
    mutopia::{normal, without_clashes},
    studio::note,
};

const MAJOR: [u8; 7] = [0, 2, 4, 5, 7, 9, 11];
const HARMONIC_MINOR: [u8; 7] = [0, 2, 3, 5, 7, 8, 11];
/// The degrees that may follow each degree.
const SUCCESSORS: [&[usize]; 7] = [
    &[1, 2, 3, 3, 4, 5, 5],
    &[4, 4, 6],
    &[5, 3],
    &[0, 1, 4, 4, 6],
    &[0, 0, 0, 5],
    &[1, 1, 3, 4],
    &[0, 0, 2],
];
const SEVENTHS: [[u8; 4]; 5] = [
    [0, 4, 7, 10],
    [0, 4, 7, 11],
    [0, 3, 7, 10],
    [0, 3, 6, 10],
    [0, 3, 6, 9],
];

struct Harmony {
    start: f64,
    end: f64,
    /// Pitch classes, the root first.
    classes: Vec<u8>,
}

pub struct Composer {
    random: Rng,
    scale: [u8; 7],
    beat_seconds: f64,
    harmonies: Vec<Harmony>,
}

impl Composer {
    /// An odd seed gives a minor key. A chord lasts one of `chord_beats`, and one in three has a seventh.
    pub fn new(seed: u64, tonic: u8, chord_beats: &[u8], seconds: f64) -> Self {
        let mut random = Rng::with_seed(seed);
        let scale = [MAJOR, HARMONIC_MINOR][seed as usize % 2].map(|step| (tonic + step) % 12);
        let beat_seconds = 60.0 / f64::from(random.u8(66..=116));
        let (mut harmonies, mut degree, mut start) = (Vec::new(), 0, 0.3);
        while start < seconds {
            let classes = [0, 2, 4, 6].map(|up| scale[(degree + up) % 7]);
            let steps = classes.map(|class| (class + 12 - classes[0]) % 12);
            let has_seventh = SEVENTHS.contains(&steps) && random.u8(..3) == 0;
            let classes = classes[..3 + usize::from(has_seventh)].to_vec();
            let end =
                start + beat_seconds * f64::from(chord_beats[random.usize(..chord_beats.len())]);
            harmonies.push(Harmony {
                start,
                end,
                classes,
            });
            (start, degree) = (
                end,
                SUCCESSORS[degree][random.usize(..SUCCESSORS[degree].len())],
            );
        }
        Self {
            random,
            scale,
            beat_seconds,
            harmonies,
        }
    }

    /// A voice that lands on the chord at each beat, and passes through the scale in between. Each
    /// beat has one of `notes_per_beat`.
    pub fn line(&mut self, lowest: u8, highest: u8, notes_per_beat: &[u8]) -> Vec<Note> {
        let (mut notes, mut pitch) = (Vec::new(), lowest.midpoint(highest));
        for (harmony, start) in self.beats() {
            let count = notes_per_beat[self.random.usize(..notes_per_beat.len())];
            let step = self.beat_seconds / f64::from(count);
            let rises = self.random.u8(lowest..=highest) > pitch;
            for index in 0..count {
                let classes = match index {
                    0 => &self.harmonies[harmony].classes[..],
                    _ => &self.scale,
                };
                let choices = (lowest..=highest).filter(|other| classes.contains(&(other % 12)));
                let distance = |other: &u8| {
                    other.abs_diff(pitch)
                        + 12 * u8::from(*other == pitch || (*other > pitch) != rises)
                };
                pitch = choices.min_by_key(distance).unwrap_or(pitch);
                notes.push(self.played(pitch, start + f64::from(index) * step, step));
            }
        }
        without_clashes(notes)
    }

    /// One note of each chord. Two in five are not the root.
    pub fn bass(&mut self, lowest: u8) -> Vec<Note> {
        (0..self.harmonies.len())
            .map(|index| {
                let Harmony {
                    start,
                    end,
                    classes,
                    ..
                } = &self.harmonies[index];
                let class = classes[[0, 0, 0, 1, 2][self.random.usize(..5)]];
                self.played(above(lowest, class), *start, end - start)
            })
            .collect()
    }

    /// Each chord in close position, struck once.
    pub fn blocks(&mut self, lowest: u8) -> Vec<Note> {
        let mut notes = Vec::new();
        for index in 0..self.harmonies.len() {
            let Harmony { start, end, .. } = self.harmonies[index];
            for pitch in self.voicing(index, lowest) {
                notes.push(self.played(pitch, start, end - start));
            }
        }
        notes
    }

    /// Each chord a note at a time, every one ringing until it comes again or the chord changes.
    pub fn broken(&mut self, lowest: u8, notes_per_beat: u8) -> Vec<Note> {
        let (mut notes, step) = (Vec::new(), self.beat_seconds / f64::from(notes_per_beat));
        for index in 0..self.harmonies.len() {
            let Harmony { start, end, .. } = self.harmonies[index];
            let onsets = (0..).map(|count| start + f64::from(count) * step);
            let voicing = self.voicing(index, lowest).into_iter().cycle();
            for (onset, pitch) in onsets.take_while(|onset| *onset < end - 0.01).zip(voicing) {
                notes.push(self.played(pitch, onset, end - onset));
            }
        }
        without_clashes(notes)
    }

    fn voicing(&self, harmony: usize, lowest: u8) -> Vec<u8> {
        let classes = self.harmonies[harmony].classes.iter();
        let mut pitches: Vec<_> = classes.map(|&class| above(lowest, class)).collect();
        pitches.sort_unstable();
        pitches
    }

    /// The harmony and the start of each beat.
    fn beats(&self) -> Vec<(usize, f64)> {
        let of_harmony = |(index, harmony): (usize, &Harmony)| {
            let (start, seconds) = (harmony.start, self.beat_seconds);
            let count = ((harmony.end - start) / seconds).round() as u8;
            (0..count).map(move |beat| (index, start + f64::from(beat) * seconds))
        };
        self.harmonies
            .iter()
            .enumerate()
            .flat_map(of_harmony)
            .collect()
    }

    fn played(&mut self, pitch: u8, onset: f64, seconds: f64) -> Note {
        let velocity = (76.0 + 9.0 * normal(&mut self.random)).clamp(40.0, 110.0) as u8;
        let length = seconds * (0.88 + 0.1 * self.random.f64());
        note(
            pitch,
            velocity,
            onset + 0.01 * normal(&mut self.random),
            length,
        )
    }
}

/// The lowest pitch of a class from `lowest` up.
fn above(lowest: u8, class: u8) -> u8 {
    lowest + (class + 12 - lowest % 12) % 12
}
