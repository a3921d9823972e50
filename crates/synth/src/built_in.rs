//! The built-in sounds: how each note of each is made.
//!
//! A note comes some 40 ms after the piano's own. The held sounds swell in under the piano's attack.
//! The struck ones begin without a click of their own, so that the two are heard as one.

use fastrand::Rng;
use serde::{Deserialize, Serialize};

use crate::block::{gain_of, highest_hz, hz_of, phase_of};
use crate::ensemble::{Ensemble, Oscillator};
use crate::envelope::Shape;
use crate::partials::{Partial, Partials};
use crate::voice::{Depth, Lfo, Patch, Source};
use crate::wavetable::Wave;

const ENDLESS: f32 = f32::INFINITY;

/// A sound that needs no file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum BuiltIn {
    /// Warm and slow.
    Pad,
    /// A bowed section.
    #[default]
    Strings,
    /// Drawbars, through a slowly turning loudspeaker.
    Organ,
    /// Struck tines, which bark when played hard.
    ElectricPiano,
    /// Clear in pitch, and rings on after the key.
    Bell,
    /// A plucked electric bass.
    FingerBass,
    /// A saw and a square, through a filter that closes.
    SynthBass,
}

impl BuiltIn {
    /// In the order of a menu.
    pub const ALL: [Self; 7] = [
        Self::Pad,
        Self::Strings,
        Self::Organ,
        Self::ElectricPiano,
        Self::Bell,
        Self::FingerBass,
        Self::SynthBass,
    ];

    /// As the user reads it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Pad => "Pad",
            Self::Strings => "Strings",
            Self::Organ => "Organ",
            Self::ElectricPiano => "Electric piano",
            Self::Bell => "Bell",
            Self::FingerBass => "Finger bass",
            Self::SynthBass => "Synth bass",
        }
    }

    pub(crate) fn patch(self, note: &Note, random: &mut Rng) -> Patch {
        match self {
            Self::Pad => pad(note, random),
            Self::Strings => strings(note, random),
            Self::Organ => organ(note),
            Self::ElectricPiano => electric_piano(note),
            Self::Bell => bell(note),
            Self::FingerBass => finger_bass(note),
            Self::SynthBass => synth_bass(note),
        }
    }
}

pub(crate) struct Note {
    pub pitch: f32,
    /// From 0 to 1.
    pub velocity: f32,
    pub tuning_cents: f32,
    pub rate: f32,
    /// Since the synth began to sound, so that all notes can share one tremolo.
    pub seconds: f64,
}

impl Note {
    fn hz(&self) -> f32 {
        hz_of(self.pitch)
    }

    fn tuned_pitch(&self) -> f32 {
        self.pitch + self.tuning_cents / 100.0
    }

    /// Octaves above middle C.
    fn height(&self) -> f32 {
        (self.pitch - 60.0) / 12.0
    }

    /// `db` at the hardest touch, and `range_db` less at the softest. The treble is piercing, so it gets less.
    fn gain(&self, db: f32, range_db: f32) -> f32 {
        gain_of(db - range_db * (1.0 - self.velocity) - 2.0 * (self.height() - 0.5).max(0.0))
    }

    fn partials(&self, partials: impl IntoIterator<Item = Partial>) -> Source {
        let tuned_hz = hz_of(self.tuned_pitch());
        Source::Partials(Partials::new(self.hz(), tuned_hz, self.rate, partials))
    }

    fn ensemble(&self, oscillators: impl IntoIterator<Item = Oscillator>) -> Source {
        Source::Ensemble(Ensemble::new(self.tuned_pitch(), self.hz(), oscillators))
    }

    /// Moves between the sides, in step with every other note's.
    fn auto_pan(&self, hz: f32, db: f32) -> Lfo {
        Lfo {
            hz,
            delay: 0.0,
            phase: phase_of((self.seconds * f64::from(hz)).fract() as f32),
            depth: Depth {
                db: [db, -db],
                ..Depth::default()
            },
        }
    }

    /// The bass to the left, as the player hears a piano.
    fn spread(&self, mut patch: Patch) -> Patch {
        let right = (0.12 * self.height()).clamp(-0.3, 0.3);
        patch.gains = [
            patch.gains[0] * (1.0 - right),
            patch.gains[1] * (1.0 + right),
        ];
        patch
    }
}

/// One player leads, so that the others' beating never empties the note.
fn section(
    wave: Wave,
    spread_cents: f32,
    (vibrato_hz, vibrato_cents): (f32, f32),
    random: &mut Rng,
) -> [Oscillator; 4] {
    let players = [
        (0.0, [0.72, 0.72]),
        (-1.0, [0.55, 0.1]),
        (0.9, [0.1, 0.55]),
        (0.45, [0.36, 0.36]),
    ];
    players.map(|(detune, gains)| Oscillator {
        wave,
        cents: spread_cents * (detune + 0.2 * (random.f32() - 0.5)),
        gains,
        phase: random.u32(..),
        vibrato_hz: vibrato_hz * (0.85 + 0.3 * random.f32()),
        vibrato_cents: vibrato_cents * (0.7 + 0.6 * random.f32()),
        vibrato_phase: random.u32(..),
    })
}

fn cutoff_depth(cents: f32) -> Depth {
    Depth {
        cutoff_cents: cents,
        ..Depth::default()
    }
}

fn pad(note: &Note, random: &mut Rng) -> Patch {
    let source = note.ensemble(section(Wave::Saw, 10.0, (0.6, 4.0), random));
    let cutoff = (450.0 + 500.0 * note.velocity) * (0.4 * note.height()).exp2();
    let drift = Lfo {
        hz: 0.11 + 0.08 * random.f32(),
        phase: random.u32(..),
        depth: cutoff_depth(250.0),
        ..Lfo::default()
    };
    Patch {
        low_pass: Some((cutoff.max(1.2 * note.hz()), 0.8)),
        sweep: (Shape::held(1.2, 3.0), cutoff_depth(900.0)),
        lfos: [drift, Lfo::default()],
        ..Patch::new(source, note.gain(-21.0, 14.0), Shape::held(0.35, 1.8), 0.5)
    }
}

fn strings(note: &Note, random: &mut Rng) -> Patch {
    let source = note.ensemble(section(Wave::Bowed, 7.0, (5.5, 9.0), random));
    let cutoff = (900.0 + 1900.0 * note.velocity) * (0.3 * note.height()).exp2();
    let attack = 0.26 - 0.14 * note.velocity;
    let envelope = Shape::held(attack, 0.9);
    note.spread(Patch {
        low_pass: Some((cutoff.max(1.5 * note.hz()), 0.6)),
        sweep: (Shape::held(1.5 * attack, 1.2), cutoff_depth(1200.0)),
        ..Patch::new(source, note.gain(-19.0, 20.0), envelope, 0.45)
    })
}

fn organ(note: &Note) -> Patch {
    // No drawbar under the note: it would muddy the piano's own left hand, and hide it from the detector.
    let drawbars = [
        (1.0, 1.0, ENDLESS),
        (2.0, 0.7, ENDLESS),
        (3.0, 0.45, ENDLESS),
        (4.0, 0.3, ENDLESS),
        (6.0, 0.1, ENDLESS),
        (8.0, 0.1, ENDLESS),
        // The chorus, and the percussion.
        (0.997, 0.22, ENDLESS),
        (2.006, 0.18, ENDLESS),
        (3.988, 0.1, ENDLESS),
        (2.997, 0.4 * note.velocity, 0.7),
    ];
    let shimmer = Lfo {
        depth: Depth {
            pitch_cents: 4.0,
            ..Depth::default()
        },
        ..note.auto_pan(6.6, 0.0)
    };
    let (gain, envelope) = (note.gain(-21.0, 14.0), Shape::held(0.018, 0.14));
    Patch {
        lfos: [note.auto_pan(0.8, 1.5), shimmer],
        ..Patch::new(note.partials(drawbars), gain, envelope, 0.25)
    }
}

fn electric_piano(note: &Note) -> Patch {
    let seconds = 11.0 * (-0.55 * note.height()).exp2().min(1.6);
    // The pickup bends a wide swing into overtones, most of all in the bass.
    let bark = (0.16 + 0.45 * note.velocity.powi(2) - 0.08 * note.height()).clamp(0.08, 0.75);
    let harmonics = (0..9).map(|index| {
        let above = index as f32;
        (above + 1.0, bark.powi(index), seconds / (1.0 + 0.7 * above))
    });
    let tine = [(7.13, 0.12, 0.7), (14.2, 0.03, 0.3), (20.3, 0.02, 0.15)]
        .map(|(multiple, amplitude, seconds)| (multiple, amplitude * note.velocity, seconds));
    let source = note.partials(harmonics.chain(tine));
    note.spread(Patch {
        lfos: [note.auto_pan(3.8, 1.2), Lfo::default()],
        ..Patch::new(
            source,
            note.gain(-15.0, 24.0),
            Shape::held(0.008, 0.3),
            0.22,
        )
    })
}

fn bell(note: &Note) -> Patch {
    let seconds = 6.0 * (-0.35 * note.height()).exp2().min(1.3);
    let hard = 0.35 + 0.65 * note.velocity;
    let modes = [
        (1.0, 1.0, 1.0),
        (1.003, 0.3, 0.9),
        (2.0, 0.45, 0.65),
        (3.01, 0.3 * hard, 0.45),
        (4.17, 0.35 * hard, 0.3),
        (4.19, 0.12 * hard, 0.3),
        (5.43, 0.2 * hard * hard, 0.2),
        (6.79, 0.12 * hard * hard, 0.13),
        (8.21, 0.07 * hard * hard, 0.08),
    ];
    let modes = modes.map(|(multiple, amplitude, share)| (multiple, amplitude, share * seconds));
    let (gain, envelope) = (note.gain(-17.0, 22.0), Shape::held(0.006, 3.5));
    note.spread(Patch::new(note.partials(modes), gain, envelope, 0.45))
}

fn finger_bass(note: &Note) -> Patch {
    let corner_hz = (250.0 + 700.0 * note.velocity).max(2.0 * note.hz());
    let harmonics = (1..=14).map(|harmonic| {
        let harmonic = harmonic as f32;
        let hz = harmonic * note.hz();
        // Plucked a sixth of the way along. The strong second harmonic carries on small loudspeakers.
        let pluck = (0.17 * std::f32::consts::PI * harmonic).sin().abs() + 0.08;
        let amplitude = pluck / harmonic.powf(1.2) / (1.0 + (hz / corner_hz).powi(2));
        let stiffness = 1.0 + 4e-5 * harmonic * harmonic;
        (harmonic * stiffness, amplitude, 14.0 / (1.0 + hz / 110.0))
    });
    let (gain, envelope) = (note.gain(-12.0, 14.0), Shape::held(0.012, 0.18));
    Patch::new(note.partials(harmonics), gain, envelope, 0.03)
}

fn synth_bass(note: &Note) -> Patch {
    // The square is in step with the first saw, so that the fundamental does not beat away.
    let oscillators = [
        (Wave::Saw, 0.0, 0.5),
        (Wave::Square, 0.0, 0.45),
        (Wave::Saw, 7.0, 0.22),
    ];
    let source = note.ensemble(oscillators.map(|(wave, cents, gain)| Oscillator {
        wave,
        cents,
        gains: [gain; 2],
        phase: 0,
        vibrato_hz: 0.0,
        vibrato_cents: 0.0,
        vibrato_phase: 0,
    }));
    let closing = Shape {
        decay: 0.35,
        sustain: 0.2,
        ..Shape::held(0.012, 0.2)
    };
    let envelope = Shape {
        decay: 12.0,
        sustain: 0.96,
        ..Shape::held(0.012, 0.18)
    };
    // Swept against the top of the spectrum, the filter would ring there.
    let cutoff = 170.0 + 1.6 * note.hz();
    let room_cents = 1200.0 * (0.75 * highest_hz(note.rate) / cutoff).log2().max(0.0);
    let cents = room_cents.min(1200.0 + 2200.0 * note.velocity);
    Patch {
        low_pass: Some((cutoff, 1.3)),
        sweep: (closing, cutoff_depth(cents)),
        ..Patch::new(source, note.gain(-16.0, 12.0), envelope, 0.03)
    }
}
