use tasto_music::Event;
use tasto_nn::simd::sigmoid;

use crate::{
    FRAME_SECONDS, Frame, KEYS, Mode, Profile, Settings, TouchRange,
    echo::EchoCanceller,
    evidence::{Classic, Evidence, Learned},
    front::{KnownTuning, Players, SpectrumAnalyser},
    network::{AGES, FrameHeads, NEVER},
    nmf::Decomposer,
    touch::KnownGain,
    tracker::Tracker,
};

/// A stroke may be dated this much too early.
const DATING_SECONDS: f64 = 0.02;
/// A piano is playing while one has sounded for this share of about the last three seconds.
const LEAST_PIANO_SHARE: f32 = 0.2;
const PIANO_FRAMES: f32 = 300.0;

/// The live engine: frames in, note events out. It is causal, and belongs to the worker thread.
///
/// Only [`Engine::new`] allocates. Every note-on is followed by a note-off for that key before the
/// next note-on; [`Engine::release_all`] ends the notes that still sound, and lifts the pedal.
pub struct Engine {
    settings: Settings,
    profile_tuning: Option<KnownTuning>,
    remembered_tuning: Option<KnownTuning>,
    touch_range: Option<TouchRange>,
    remembered_gain: Option<f32>,
    echo: EchoCanceller,
    analyser: SpectrumAnalyser,
    decomposer: Decomposer,
    classic: Classic,
    learned: Learned,
    evidence: [Evidence; KEYS],
    heads: FrameHeads,
    piano_share: f32,
    tracker: Tracker,
    next_index: u64,
    now: f64,
    deaf_frames: u32,
    mode_changed: bool,
}

impl Engine {
    /// An engine that has heard nothing yet.
    pub fn new(profile: &Profile, settings: &Settings) -> Self {
        Self {
            settings: settings.sanitised(),
            profile_tuning: profile.known_tuning(),
            remembered_tuning: None,
            touch_range: None,
            remembered_gain: None,
            echo: EchoCanceller::new(),
            analyser: SpectrumAnalyser::expecting(settings, profile.known_tuning()),
            decomposer: Decomposer::new(profile.dictionary()),
            classic: Classic::new(),
            learned: Learned::new(profile),
            evidence: [Evidence::SILENT; KEYS],
            heads: FrameHeads::SILENT,
            piano_share: 0.0,
            tracker: Tracker::new(),
            next_index: 0,
            now: 0.0,
            deaf_frames: 0,
            mode_changed: false,
        }
    }

    /// Applies from the next frame, which ends all notes if the mode changed, and those outside
    /// the key range.
    pub fn set_settings(&mut self, settings: &Settings) {
        self.mode_changed |= settings.mode != self.settings.mode;
        // The detector that was idle remembers only what it heard before that.
        if (self.settings.mode == Mode::Classic) != (settings.mode == Mode::Classic) {
            self.learned.reset();
            self.classic = Classic::new();
            self.tracker.recalibrate();
            self.remember_gain(self.remembered_gain);
        }
        self.settings = settings.sanitised();
        self.analyser.configure(settings);
    }

    /// Swaps the templates. Sounding notes go on.
    pub fn set_profile(&mut self, profile: &Profile) {
        self.decomposer.set_dictionary(profile.dictionary());
        self.profile_tuning = profile.known_tuning();
        (self.analyser).expect_tuning(self.profile_tuning.or(self.remembered_tuning));
        self.learned.retune(profile);
    }

    /// Where the following of the tuning starts, if the profile does not say: an earlier
    /// [`Engine::settled_tuning_hz`]. It is ignored where the reference puts it in another key.
    pub fn remember_tuning(&mut self, hz: Option<f32>) {
        self.remembered_tuning = hz.map(|hz| KnownTuning {
            hz,
            is_fixed: false,
        });
        (self.analyser).start_at_tuning(self.profile_tuning.or(self.remembered_tuning));
    }

    /// With a range, velocity follows the level from the first note. Without one, and in `classic`,
    /// it is judged against the notes around.
    pub fn set_touch_range(&mut self, range: Option<TouchRange>) {
        self.touch_range = range;
        self.tracker.known_gain = range.and_then(KnownGain::new);
    }

    /// Where the scale of velocity starts: an earlier [`Engine::settled_gain`]. It gives way if the
    /// first strokes plainly do not fit it.
    pub fn remember_gain(&mut self, gain: Option<f32>) {
        self.remembered_gain = gain;
        self.tracker.calibration.expect(gain);
    }

    /// How loud this input is for a given touch, once enough has been played to tell.
    pub fn settled_gain(&self) -> Option<f32> {
        (self.tracker.calibration.settled_gain()).filter(|_| self.settings.mode != Mode::Classic)
    }

    /// Takes the next frame and emits the events that it settles. After a gap in the frames'
    /// indices, all notes end and none starts for 140 ms, or 210 in `accurate`.
    pub fn process(&mut self, frame: &Frame, mut emit: impl FnMut(Event)) {
        if frame.index() < self.next_index {
            self.release_all(&mut emit);
            self.reset();
        }
        self.now = frame.end_seconds();
        if std::mem::take(&mut self.mode_changed) || frame.index() != self.next_index {
            self.release_all(&mut emit);
            // After lost frames the sound seems to jump, which is no stroke.
            let deaf_frames = self.stroke_seconds() / FRAME_SECONDS;
            self.deaf_frames = u32::from(frame.index() > 0) * deaf_frames.round() as u32;
        }
        self.next_index = frame.index() + 1;

        self.weigh(frame);
        self.tracker.loudest_stroke = None;
        if self.deaf_frames > 0 {
            self.deaf_frames -= 1;
        } else {
            self.tracker.track(
                (&self.evidence, self.heads.pedal),
                self.now,
                &self.settings,
                &mut emit,
            );
        }
    }

    /// Ends every sounding note and lifts the pedal, at the end of the last frame.
    pub fn release_all(&mut self, mut emit: impl FnMut(Event)) {
        self.tracker.release_all(self.now, &mut emit);
    }

    /// Forgets all that it has heard, sounding notes too: call [`Engine::release_all`] first.
    pub fn reset(&mut self) {
        self.echo.reset();
        self.analyser.reset();
        self.decomposer.reset();
        self.classic = Classic::new();
        self.learned.reset();
        (self.evidence, self.piano_share) = ([Evidence::SILENT; KEYS], 0.0);
        self.tracker = Tracker::new();
        self.set_touch_range(self.touch_range);
        self.remember_gain(self.remembered_gain);
        (
            self.next_index,
            self.now,
            self.deaf_frames,
            self.mode_changed,
        ) = (0, 0.0, 0, false);
    }

    /// The pitch of A4 that the engine is listening for.
    pub fn tuning_hz(&self) -> f32 {
        self.analyser.tuning_hz()
    }

    /// The same, once several seconds of playing have agreed on it.
    pub fn settled_tuning_hz(&self) -> Option<f32> {
        self.analyser.settled_tuning_hz()
    }

    /// Of the notes that began in the last frame: the natural logarithm of the loudest one's amplitude.
    pub fn loudest_stroke(&self) -> Option<f32> {
        self.tracker.loudest_stroke
    }

    /// How near each key is to starting a note, from 0 to 1. The threshold lies at 0.5.
    pub fn evidence(&self) -> [f32; KEYS] {
        self.evidence
            .map(|evidence| sigmoid(evidence.strike - self.settings.threshold()))
    }

    /// For how long after a stroke the evidence for it can grow.
    pub(crate) fn weighing_seconds(&self) -> f64 {
        let frames = self.settings.mode.decision_ages().end().max(AGES as f32);
        f64::from(frames) * FRAME_SECONDS
    }

    /// Evidence that comes later than this after a stroke is that of another.
    pub fn stroke_seconds(&self) -> f64 {
        self.weighing_seconds() + DATING_SECONDS
    }

    /// The log-odds that this key was struck lately, if they pass the threshold.
    pub(crate) fn strike(&self, key: usize) -> Option<f32> {
        Some(self.evidence[key].strike).filter(|&strike| strike > self.settings.threshold())
    }

    fn weigh(&mut self, frame: &Frame) {
        let spectra = self.analyser.analyse(self.echo.clean(frame));
        self.heads = FrameHeads::SILENT;
        if self.settings.mode == Mode::Classic {
            let activations =
                self.decomposer
                    .decompose(&spectra.long, self.settings.beta, Classic::UPDATES);
            self.classic.weigh(
                activations,
                spectra,
                self.settings.threshold(),
                &mut self.evidence,
            );
        } else {
            self.heads = self.learned.weigh(
                spectra,
                &mut self.decomposer,
                self.settings.mode,
                &mut self.evidence,
            );
        }
        if self.echo.is_echo_only() {
            self.evidence
                .iter_mut()
                .for_each(|key| key.sounding = NEVER);
        }
        if spectra.gated {
            (self.evidence, self.heads) = ([Evidence::SILENT; KEYS], FrameHeads::SILENT);
        }
        let has_piano = self.evidence.iter().any(|key| key.sounding > 0.0);
        // The epsilon keeps a long silence from ending in denormal numbers.
        self.piano_share += (f32::from(has_piano) + f32::EPSILON - self.piano_share) / PIANO_FRAMES;
        self.analyser.tune_by(Players {
            piano: self.piano_share > LEAST_PIANO_SHARE,
            others: self.heads.has_company(),
        });
    }
}
