//! SoundFonts: opening one, and turning a note on one of its presets into voices.

use std::f32::consts::{FRAC_1_SQRT_2, FRAC_PI_2};
use std::fs::File;
use std::io::{BufReader, Seek};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::Arc;

use rustysynth::{InstrumentRegion, LoopMode, PresetRegion, SoundFontError};

use crate::block::gain_of;
use crate::envelope::{RANGE_DB, Shape};
use crate::error::Error;
use crate::riff::{Flaw, find_flaw};
use crate::sampler::Sampler;
use crate::voice::{Depth, Lfo, Patch, Source};

/// Samples that one note may start.
const MOST_LAYERS: usize = 8;
/// Brings a General MIDI font to the level of the built-in sounds.
const GAIN: f32 = 0.6;
/// Fonts are voiced on hardware that applies only this share of their attenuation.
const ATTENUATION_SHARE: f32 = 0.4;
/// Any shorter would click.
const SHORTEST_RELEASE_SECONDS: f32 = 0.03;
/// A damaged font must not hold a note for ever.
const LONGEST_RELEASE_SECONDS: f32 = 20.0;
const OPEN_FILTER_HZ: f32 = 19_000.0;

/// A SoundFont 2 file, in memory. Clones share it.
///
/// Keep one off the audio thread for as long as it [is in use](Self::is_in_use). Then the audio
/// thread is never the last to let go, and so never frees it.
#[derive(Clone)]
pub struct SoundFont(Arc<rustysynth::SoundFont>);

/// One instrument of a [`SoundFont`]. Cloning it allocates nothing.
#[derive(Clone)]
pub struct Preset {
    font: Arc<rustysynth::SoundFont>,
    index: usize,
}

impl SoundFont {
    /// Reads the whole file, which can take seconds.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let unreadable = |reason| Error::Unreadable {
            path: path.into(),
            reason,
        };
        let damaged = |reason: &str| Error::Damaged {
            path: path.into(),
            reason: reason.into(),
        };
        let mut file = BufReader::new(File::open(path).map_err(unreadable)?);
        match find_flaw(&mut file).map_err(unreadable)? {
            Some(Flaw::NotASoundFont) => return Err(Error::NotASoundFont(path.into())),
            Some(Flaw::Compressed) => return Err(Error::Compressed(path.into())),
            Some(Flaw::Damaged(reason)) => return Err(damaged(reason)),
            None => file.rewind().map_err(unreadable)?,
        }
        // No panic is known to be left, but one must not take the host with it.
        match catch_unwind(AssertUnwindSafe(|| rustysynth::SoundFont::new(&mut file))) {
            Ok(Ok(font)) => Ok(Self(Arc::new(font))),
            Ok(Err(SoundFontError::SanityCheckFailed)) => {
                Err(damaged("a sample lies outside its data"))
            }
            Ok(Err(error)) => Err(damaged(&error.to_string())),
            Err(_) => Err(damaged("it cannot be read")),
        }
    }

    /// By bank, and then by program. There is at least one.
    pub fn presets(&self) -> impl Iterator<Item = Preset> + use<> {
        let mut presets: Vec<_> = self.unsorted().collect();
        presets.sort_by_key(Preset::number);
        presets.into_iter()
    }

    /// The one with these numbers, or else the first. Programs count from 0.
    pub fn preset(&self, bank: u16, program: u8) -> Preset {
        self.unsorted()
            .min_by_key(|it| (it.number() != (bank, program), it.number()))
            .expect("a font without presets does not open")
    }

    /// Whether a clone, a preset or a ringing note still has it.
    pub fn is_in_use(&self) -> bool {
        Arc::strong_count(&self.0) > 1
    }

    fn unsorted(&self) -> impl Iterator<Item = Preset> {
        (0..self.0.get_presets().len()).map(|index| Preset {
            font: Arc::clone(&self.0),
            index,
        })
    }
}

impl PartialEq for Preset {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.font, &other.font) && self.index == other.index
    }
}

impl std::fmt::Debug for Preset {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{:?} {}", self.number(), self.name())
    }
}

impl Preset {
    /// As the font gives it.
    pub fn name(&self) -> &str {
        self.stored().get_name().trim()
    }

    /// 0 for General MIDI's instruments, and 128 for drums.
    pub fn bank(&self) -> u16 {
        self.stored().get_bank_number() as u16
    }

    /// From 0.
    pub fn program(&self) -> u8 {
        self.stored().get_patch_number() as u8
    }

    fn number(&self) -> (u16, u8) {
        (self.bank(), self.program())
    }

    fn stored(&self) -> &rustysynth::Preset {
        &self.font.get_presets()[self.index]
    }

    pub(crate) fn patches(&self, pitch: u8, velocity: u8) -> impl Iterator<Item = Patch> {
        let (key, touch) = (i32::from(pitch), i32::from(velocity));
        let outer = self.stored().get_regions().iter();
        outer
            .filter(move |outer| outer.contains(key, touch))
            .flat_map(move |outer| {
                let instrument = self.font.get_instruments().get(outer.get_instrument_id());
                let inner = instrument.into_iter().flat_map(|it| it.get_regions());
                inner
                    .filter(move |inner| inner.contains(key, touch))
                    .map(move |inner| self.patch(outer, inner, key as f32, touch as f32))
            })
            .take(MOST_LAYERS)
    }

    /// A preset's region adjusts its instrument's: amounts add, and times and frequencies multiply.
    fn patch(
        &self,
        outer: &PresetRegion,
        inner: &InstrumentRegion,
        key: f32,
        velocity: f32,
    ) -> Patch {
        macro_rules! sum {
            ($get:ident) => {
                (outer.$get() + inner.$get()) as f32
            };
        }
        macro_rules! product {
            ($get:ident) => {
                outer.$get() * inner.$get()
            };
        }
        let by_key = |cents: f32| (cents.clamp(-1200.0, 1200.0) * (60.0 - key) / 1200.0).exp2();
        let cents = |cents: f32| cents.clamp(-12_000.0, 12_000.0);

        let semitones = (key - inner.get_root_key() as f32) * sum!(get_scale_tuning) / 100.0
            + sum!(get_coarse_tune)
            + sum!(get_fine_tune) / 100.0;
        let header = self.font.get_sample_headers().get(inner.get_sample_id());
        let sample_rate = header.map_or(0, |it| it.get_sample_rate()).max(400) as f32;
        let frame = |index: i32| index.max(0) as usize;
        let sampler = Sampler {
            font: Arc::clone(&self.font),
            position: frame(inner.get_sample_start()) as f64,
            end: frame(inner.get_sample_end()),
            repeat: match inner.get_sample_modes() {
                LoopMode::NoLoop => 0..0,
                _ => frame(inner.get_sample_start_loop())..frame(inner.get_sample_end_loop()),
            },
            release_ends_repeat: inner.get_sample_modes() == LoopMode::LoopUntilNoteOff,
            speed: sample_rate * (cents(100.0 * semitones) / 1200.0).exp2(),
        };

        let envelope = Shape {
            delay: product!(get_delay_volume_envelope),
            attack: product!(get_attack_volume_envelope),
            hold: product!(get_hold_volume_envelope)
                * by_key(sum!(get_key_number_to_volume_envelope_hold)),
            decay: product!(get_decay_volume_envelope)
                * by_key(sum!(get_key_number_to_volume_envelope_decay)),
            sustain: (1.0 - sum!(get_sustain_volume_envelope) / RANGE_DB).clamp(0.0, 1.0),
            release: product!(get_release_volume_envelope)
                .clamp(SHORTEST_RELEASE_SECONDS, LONGEST_RELEASE_SECONDS),
        };
        let sweep = Shape {
            delay: product!(get_delay_modulation_envelope),
            attack: product!(get_attack_modulation_envelope),
            hold: product!(get_hold_modulation_envelope)
                * by_key(sum!(get_key_number_to_modulation_envelope_hold)),
            decay: product!(get_decay_modulation_envelope)
                * by_key(sum!(get_key_number_to_modulation_envelope_decay)),
            sustain: (1.0 - sum!(get_sustain_modulation_envelope) / 100.0).clamp(0.0, 1.0),
            release: product!(get_release_modulation_envelope),
        };
        let sweep_depth = Depth {
            pitch_cents: cents(sum!(get_modulation_envelope_to_pitch)),
            cutoff_cents: cents(sum!(get_modulation_envelope_to_filter_cutoff_frequency)),
            db: [0.0; 2],
        };
        let vibrato = Lfo {
            hz: product!(get_frequency_vibrato_lfo),
            delay: product!(get_delay_vibrato_lfo),
            phase: 0,
            depth: Depth {
                pitch_cents: cents(sum!(get_vibrato_lfo_to_pitch)),
                ..Depth::default()
            },
        };
        let modulation = Lfo {
            hz: product!(get_frequency_modulation_lfo),
            delay: product!(get_delay_modulation_lfo),
            phase: 0,
            depth: Depth {
                pitch_cents: cents(sum!(get_modulation_lfo_to_pitch)),
                cutoff_cents: cents(sum!(get_modulation_lfo_to_filter_cutoff_frequency)),
                db: [sum!(get_modulation_lfo_to_volume).clamp(-24.0, 24.0); 2],
            },
        };

        let cutoff_hz = product!(get_initial_filter_cutoff_frequency).clamp(20.0, 20_000.0);
        let resonance_db = sum!(get_initial_filter_q).clamp(0.0, 30.0);
        let is_filtered = cutoff_hz < OPEN_FILTER_HZ
            || sweep_depth.cutoff_cents != 0.0
            || modulation.depth.cutoff_cents != 0.0;
        let loss_db =
            ATTENUATION_SHARE * sum!(get_initial_attenuation).max(0.0) + 0.5 * resonance_db;
        let gain = GAIN * (velocity / 127.0).powi(2) * gain_of(-loss_db);
        let (right, left) = (FRAC_PI_2 * (0.5 + sum!(get_pan) / 100.0).clamp(0.0, 1.0)).sin_cos();
        Patch {
            source: Source::Sampler(sampler),
            gains: [gain * left, gain * right],
            envelope,
            low_pass: is_filtered.then(|| (cutoff_hz, FRAC_1_SQRT_2 * gain_of(resonance_db))),
            sweep: (sweep, sweep_depth),
            lfos: [vibrato, modulation],
            reverb: (0.2 + sum!(get_reverb_effects_send) / 100.0).clamp(0.0, 0.5),
        }
    }
}
