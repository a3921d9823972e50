//! Strings decay. A sound that has long stayed the same is a synth's, which Tasto's own notes keep
//! going through a loudspeaker.

use super::Evidence;
use crate::{
    KEYS,
    features::{self, Features},
    network::NEVER,
};

/// What counts as the same, as natural logarithms: for one key, and for the whole sound.
const SAME_KEY: f32 = 0.22;
const SAME_SOUND: f32 = 0.12;
/// The share of each frame in a level that rides over the quick beats of a chord.
const SMOOTHING: f32 = 0.1;
/// After this many frames of the same, each takes some of the log-odds that a key sounds. The faint
/// tail of a string can level off too, so below this share of the level it takes longer.
const LOUD_FRAMES: f32 = 35.0;
const FAINT_FRAMES: f32 = 150.0;
const FAINT: f32 = 0.1;
const DOUBT_EACH_FRAME: f32 = 0.25;

#[derive(Clone, Copy)]
struct Plateau {
    smooth: f32,
    height: f32,
    frames: f32,
}

impl Plateau {
    const NONE: Self = Self {
        smooth: 0.0,
        height: 0.0,
        frames: 0.0,
    };

    /// Takes the next frame's level, and gives the frames for which it has been the same.
    fn follow(&mut self, log_level: f32, same: f32, may_go_on: bool) -> f32 {
        self.smooth += SMOOTHING * (log_level - self.smooth);
        (self.height, self.frames) = match may_go_on && (self.smooth - self.height).abs() < same {
            true => (self.height, self.frames + 1.0),
            false => (self.smooth, 0.0),
        };
        self.frames
    }
}

pub(super) struct Steadiness {
    keys: [Plateau; KEYS],
    whole: Plateau,
}

impl Steadiness {
    pub(super) const NEW: Self = Self {
        keys: [Plateau::NONE; KEYS],
        whole: Plateau::NONE,
    };

    /// `sound` is the sum of the long spectrum, as a share of the level.
    pub(super) fn weigh(
        &mut self,
        features: &Features,
        (sound, level): (f32, f32),
        evidence: &mut [Evidence; KEYS],
    ) {
        let sustains = features::log_sustains(features, level);
        let whole = (sound * level).max(f32::MIN_POSITIVE).ln();
        let allowed = if sound > FAINT {
            LOUD_FRAMES
        } else {
            FAINT_FRAMES
        };
        let is_struck = |evidence: &Evidence| evidence.strike > 0.0;
        let of_all = (self.whole).follow(whole, SAME_SOUND, !evidence.iter().any(is_struck));
        for ((plateau, sustain), evidence) in self.keys.iter_mut().zip(sustains).zip(evidence) {
            let is_awake = evidence.sounding > NEVER / 2.0;
            let own = plateau.follow(sustain, SAME_KEY, is_awake && !is_struck(evidence));
            evidence.sounding -= DOUBT_EACH_FRAME * (own.max(of_all) - allowed).max(0.0);
        }
    }
}
