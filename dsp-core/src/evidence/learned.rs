//! Evidence from the learned detector. It reports a stroke for 180 ms, ever more surely, with its
//! age. The modes differ only in how much doubt they put on a young stroke, and in how long they wait.

use tasto_nn::simd::sigmoid;

use super::{Evidence, feedback::FeedbackDetector};
use crate::{
    KEYS, Mode, Profile,
    features::{self, FEATURES},
    front::Spectra,
    network::{AGES, CausalNetwork, FrameHeads, LiveHeads, NEVER},
    nmf::Decomposer,
};

/// After this many gated frames the network has settled on silence, and rests.
const RESTING_FRAMES: u32 = 50;
/// Below these log-odds no sensitivity gives a note, so the stroke is not worth dating.
const HOPELESS: f32 = -6.0;
/// Ages this near the likeliest are the same stroke; others are an earlier or later one.
const SAME_STROKE_FRAMES: usize = 3;
/// The log-odds above which a note goes on.
const SOUNDING: f32 = -0.5;

pub(crate) struct Learned {
    network: CausalNetwork,
    gated_frames: u32,
    feedback: FeedbackDetector,
}

impl Learned {
    pub(crate) fn new(profile: &Profile) -> Self {
        let mut learned = Self {
            network: CausalNetwork::live(),
            gated_frames: 0,
            feedback: FeedbackDetector::new(),
        };
        learned.retune(profile);
        learned
    }

    pub(crate) fn retune(&mut self, profile: &Profile) {
        self.network.retune(&profile.detuning());
    }

    pub(crate) fn reset(&mut self) {
        self.network.reset();
        self.gated_frames = 0;
        self.feedback.reset();
    }

    pub(crate) fn weigh(
        &mut self,
        spectra: &Spectra,
        decomposer: &mut Decomposer,
        mode: Mode,
        evidence: &mut [Evidence; KEYS],
    ) -> FrameHeads {
        let mut features = [0; FEATURES];
        features::write_spectra(spectra, &mut features);
        features::write_activations(decomposer, &spectra.long, &mut features);
        self.network.push(&features, spectra.level);
        self.gated_frames = if spectra.gated {
            self.gated_frames.saturating_add(1)
        } else {
            0
        };
        if self.gated_frames > RESTING_FRAMES {
            return FrameHeads::SILENT;
        }
        self.network.step();
        let heads = std::array::from_fn(|key| self.network.heads(key));
        judge(&heads, spectra.level, mode, evidence);
        let decibels = features::long_decibels(&features, spectra.level);
        if (self.feedback).detects(&decibels, spectra.long.iter().sum()) {
            evidence.iter_mut().for_each(|key| key.sounding = NEVER);
        }
        self.network.frame_heads()
    }
}

fn judge(
    heads: &[(&LiveHeads, u8); KEYS],
    level: f32,
    mode: Mode,
    evidence: &mut [Evidence; KEYS],
) {
    let hears_late = mode == Mode::Accurate;
    for (evidence, &(heads, waited)) in evidence.iter_mut().zip(heads) {
        *evidence = Evidence {
            sounding: heads.key.sounding - SOUNDING,
            held: heads.key.held,
            ..Evidence::SILENT
        };
        let early = likeliest_stroke(heads.key.strike, &heads.ages, 1);
        let late =
            hears_late.then(|| likeliest_stroke(heads.late.strike, &heads.late.ages, AGES + 1));
        for (stroke, touch) in [(late.flatten(), heads.late.touch), (early, heads.key.touch)] {
            let Some((age, log_odds)) = stroke else {
                continue;
            };
            let strike = log_odds - needed_log_odds(mode, age);
            if strike > evidence.strike {
                evidence.strike = strike;
                evidence.age = age + f32::from(waited);
                evidence.touch = touch.at_level(level);
            }
        }
    }
}

/// Its age in frames, and its log-odds. `ages` are log-likelihoods, from `youngest` up.
fn likeliest_stroke(strike: f32, ages: &[f32], youngest: usize) -> Option<(f32, f32)> {
    if strike < HOPELESS {
        return None;
    }
    let likeliest = (0..ages.len()).max_by(|&a, &b| ages[a].total_cmp(&ages[b]))?;
    let (mut all, mut near, mut moment) = (0.0, 0.0, 0.0);
    for (index, log_likelihood) in ages.iter().enumerate() {
        let weight = (log_likelihood - ages[likeliest]).exp();
        all += weight;
        if index.abs_diff(likeliest) <= SAME_STROKE_FRAMES {
            near += weight;
            moment += weight * (index + youngest) as f32;
        }
    }
    let probability = (sigmoid(strike) * near / all).min(0.9999);
    Some((moment / near, (probability / (1.0 - probability)).ln()))
}

/// The log-odds that a stroke of this age needs. Waiting brings better evidence, so a plain stroke
/// is sent at once, and a doubtful one only when the mode's time is nearly up.
fn needed_log_odds(mode: Mode, age: f32) -> f32 {
    let (settled, settled_age, per_frame_younger) = match mode {
        Mode::Fast => (0.85, 8.0, 0.2),
        Mode::Balanced => (0.5, 10.5, 0.47),
        Mode::Accurate | Mode::Classic => (0.55, 15.0, 0.5),
    };
    settled + per_frame_younger * (settled_age - age).max(0.0)
}
