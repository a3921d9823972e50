use super::{flushed, sanitise_sample};

const MEMORY_SECONDS: f32 = 4.0;
const TURN_SECONDS: f32 = 0.02;
/// Spaced microphones disagree on single notes, so only a correlation near −1 turns a channel over.
const ANTIPHASE: f32 = -0.85;
const IN_PHASE: f32 = 0.0;

/// Mixes channels to mono, turning over any that is wired in antiphase and would cancel the rest.
///
/// Only [`Downmix::new`] allocates.
#[derive(Debug, Clone)]
pub struct Downmix {
    /// One for each channel after the first.
    polarities: Vec<Polarity>,
    forgetting: f32,
    turn_step: f32,
}

/// Running moments of one channel against the mix of the channels before it.
#[derive(Debug, Clone, Copy, Default)]
struct Polarity {
    product: f32,
    mix_power: f32,
    own_power: f32,
    inverted: bool,
    /// From 0 (as wired) to 1 (turned over).
    turned: f32,
}

impl Downmix {
    /// A mixer for this many channels.
    pub fn new(channels: usize, sample_rate: u32) -> Self {
        let rate = sample_rate.max(1) as f32;
        Self {
            polarities: vec![Polarity::default(); channels.saturating_sub(1)],
            forgetting: 1.0 / (MEMORY_SECONDS * rate),
            turn_step: 1.0 / (TURN_SECONDS * rate),
        }
    }

    /// The mean of one sample from each channel. NaN and infinities count as silence.
    pub fn mix(&mut self, channels: &[f32]) -> f32 {
        let Some((&first, others)) = channels.split_first() else {
            return 0.0;
        };
        let mut mix = sanitise_sample(first);
        for (&sample, polarity) in others.iter().zip(&mut self.polarities) {
            let own = sanitise_sample(sample);
            let follow = |mean: &mut f32, value: f32| {
                *mean = flushed(*mean + (value - *mean) * self.forgetting)
            };
            follow(&mut polarity.product, mix * own);
            follow(&mut polarity.mix_power, mix * mix);
            follow(&mut polarity.own_power, own * own);
            // Against the mean power, so that a nearly silent channel is never turned.
            let scale = 0.5 * (polarity.mix_power + polarity.own_power);
            polarity.inverted = polarity.product
                < scale
                    * if polarity.inverted {
                        IN_PHASE
                    } else {
                        ANTIPHASE
                    };
            let step = if polarity.inverted {
                self.turn_step
            } else {
                -self.turn_step
            };
            polarity.turned = (polarity.turned + step).clamp(0.0, 1.0);
            mix += own * (1.0 - 2.0 * polarity.turned);
        }
        mix / channels.len() as f32
    }

    /// Forgets what it has heard.
    pub fn reset(&mut self) {
        self.polarities.fill(Polarity::default());
    }
}
