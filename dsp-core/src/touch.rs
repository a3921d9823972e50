//! MIDI velocity. Loudness ranks strokes well, but depends on the gain and on how the room treats
//! each key. Tone is a vaguer guide, but the same at any gain. Velocity takes from both, and the
//! tone of many strokes tells the gain.

use crate::KEYS;

/// A piano's amplitude grows with about this power of the velocity.
const DYNAMICS: f32 = 1.7;
const MIDDLE_VELOCITY: f32 = 80.0;
/// What tone counts beside loudness, live and in a whole recording, where loudness is heard more truly.
const TONE_SHARE: f32 = 0.55;
const OFFLINE_TONE_SHARE: f32 = 0.48;
/// ln(velocity / 80) of ordinary playing.
const USUAL: f32 = -0.4;
/// Live, tone is half believed after this many strokes.
const CAUTIOUS_STROKES: f32 = 16.0;
/// A gain from an earlier start counts as so many, unless those since differ from it by more than this.
const REMEMBERED_STROKES: f32 = 60.0;
const GAIN_LEEWAY: f32 = 0.3;
/// An opening may be very soft or very hard, so the first strokes have more leeway.
const OPENING_LEEWAY: f32 = 0.45;
const OPENING_STROKES: f32 = 40.0;
/// A stroke is compared with about this many before it.
const PASSAGE_STROKES: f32 = 8.0;
/// Where a whole passage is louder or softer than its tone suggests, by more than this, the level alone is believed.
const TONE_LEEWAY: f32 = 0.2;
/// A key is compared with this many on each side.
const REGISTER_KEYS: usize = 9;
/// The correction reaches half its strength after this many strokes, and is at most 10 % of the velocity.
const UNEVEN_AFTER_STROKES: f32 = 3.0;
const MOST_UNEVENNESS: f32 = 0.1;

/// One stroke's velocity is a noisy estimate, so it is drawn this far towards those of its
/// neighbours in time and pitch.
const PULL: f32 = 0.4;
const PHRASE_SECONDS: f64 = 1.0;
const VOICE_KEYS: f32 = 4.0;
/// Estimates keep nearer the middle than the truth does, and that draws them nearer still.
const SPREAD: f32 = 1.1;

/// With a known range of touch: the velocities of its two ends.
const SOFTEST_VELOCITY: f32 = 22.0;
const HARDEST_VELOCITY: f32 = 115.0;
/// A rest as long as this begins a new passage.
const REST_SECONDS: f64 = 1.0;
/// A whole passage that lies further outside the range than this, 6 dB, shows that the gain has changed.
const RANGE_LEEWAY: f32 = 0.7;

/// How loud a player's softest and hardest strokes are, at one gain. [`SoundCheck`](crate::SoundCheck) finds it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct TouchRange {
    /// On the scale of [`Engine::loudest_stroke`](crate::Engine::loudest_stroke).
    pub softest: f32,
    /// Likewise, and greater.
    pub hardest: f32,
}

/// How one stroke sounded.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Touch {
    /// The natural logarithm of its amplitude.
    pub(crate) loudness: f32,
    /// ln(velocity / 80), going by its tone.
    pub(crate) hardness: f32,
}

impl Touch {
    pub(crate) const NONE: Self = Self {
        loudness: 0.0,
        hardness: 0.0,
    };

    /// Undoes the front end's division by `level`.
    pub(crate) fn at_level(self, level: f32) -> Self {
        Self {
            loudness: self.loudness + level.ln(),
            ..self
        }
    }

    /// ln(velocity / 80), plus a constant that depends on the gain.
    fn force(self, tone_share: f32) -> f32 {
        (1.0 - tone_share) * self.loudness / DYNAMICS + tone_share * self.hardness
    }
}

/// A mean that, once it has seen enough values, slowly forgets the oldest.
#[derive(Debug, Clone, Copy, Default)]
struct RunningMean {
    mean: f32,
    count: f32,
}

impl RunningMean {
    fn add(&mut self, value: f32, memory: f32) {
        self.count = (self.count + 1.0).min(memory);
        self.mean += (value - self.mean) / self.count;
    }
}

/// What the strokes so far say about the gain, and about keys that stand out in this room.
#[derive(Debug, Clone)]
pub(crate) struct Calibration {
    memory_strokes: f32,
    tone_share: f32,
    gain: RunningMean,
    passage_gain: RunningMean,
    /// From an earlier start.
    expected_gain: Option<f32>,
    loudness: RunningMean,
    tone: RunningMean,
    passage: RunningMean,
    /// How much each key's strokes exceed those played around the same time.
    excess: [RunningMean; KEYS],
}

impl Calibration {
    pub(crate) fn new(memory_strokes: f32) -> Self {
        let nothing = RunningMean::default();
        Self {
            memory_strokes,
            tone_share: TONE_SHARE,
            gain: nothing,
            passage_gain: nothing,
            expected_gain: None,
            loudness: nothing,
            tone: nothing,
            passage: nothing,
            excess: [nothing; KEYS],
        }
    }

    /// It forgets nothing.
    pub(crate) fn offline() -> Self {
        Self {
            tone_share: OFFLINE_TONE_SHARE,
            ..Self::new(f32::MAX)
        }
    }

    pub(crate) fn observe(&mut self, key: usize, touch: Touch) {
        let force = touch.force(self.tone_share);
        let gain = force - touch.hardness;
        self.gain.add(gain, self.memory_strokes);
        self.passage_gain.add(gain, PASSAGE_STROKES);
        let leeway =
            GAIN_LEEWAY + OPENING_LEEWAY * (1.0 - self.gain.count / OPENING_STROKES).max(0.0);
        (self.expected_gain).take_if(|expected| (self.gain.mean - *expected).abs() > leeway);
        self.loudness.add(touch.loudness, self.memory_strokes);
        self.tone.add(touch.hardness, self.memory_strokes);
        self.passage.add(force, PASSAGE_STROKES);
        self.excess[key].add(force - self.passage.mean, self.memory_strokes / 4.0);
    }

    pub(crate) fn expect(&mut self, gain: Option<f32>) {
        self.expected_gain = gain.filter(|gain| gain.is_finite());
    }

    pub(crate) fn settled_gain(&self) -> Option<f32> {
        (self.gain.count > REMEMBERED_STROKES)
            .then(|| self.with_expected().unwrap_or(self.gain.mean))
    }

    /// The gain, while the strokes bear out what was expected.
    fn with_expected(&self) -> Option<f32> {
        let (RunningMean { mean, count }, expected) = (self.gain, self.expected_gain?);
        let weight = REMEMBERED_STROKES * (1.0 - count / self.memory_strokes);
        Some(expected + (mean - expected) * count / (count + weight))
    }

    /// ln(velocity / 80).
    pub(crate) fn log_velocity(&self, key: usize, touch: Touch) -> f32 {
        touch.force(self.tone_share) - self.gain.mean - self.unevenness(key)
    }

    /// The same, live. The first strokes are the loudest sounds so far, and the detector takes them
    /// for hard ones. So they are centred on ordinary playing, and a fall in loudness counts for more.
    pub(crate) fn cautious_log_velocity(&self, key: usize, touch: Touch) -> f32 {
        let level = |gain: f32| {
            let apart = self.passage_gain.mean - gain;
            (apart - apart.clamp(-TONE_LEEWAY, TONE_LEEWAY)) * self.tone_share
                / (1.0 - self.tone_share)
        };
        if let Some(gain) = self.with_expected() {
            return touch.force(self.tone_share) - gain + level(gain) - self.unevenness(key);
        }
        let fall = (touch.loudness - self.loudness.mean).min(0.0) / DYNAMICS;
        let caution = CAUTIOUS_STROKES / (CAUTIOUS_STROKES + self.loudness.count);
        self.log_velocity(key, touch)
            + level(self.gain.mean)
            + caution * (USUAL - self.tone.mean + fall)
    }

    /// A whole register that stands out is the melody. A single key that always does is more likely
    /// the room or the hammer; but it may be meant, so the correction is small.
    pub(crate) fn unevenness(&self, key: usize) -> f32 {
        let register =
            &self.excess[key.saturating_sub(REGISTER_KEYS)..KEYS.min(key + REGISTER_KEYS + 1)];
        let strokes: f32 = register.iter().map(|key| key.count).sum();
        let usual = register.iter().map(|key| key.mean * key.count).sum::<f32>() / strokes.max(1.0);
        let own = self.excess[key];

        ((own.mean - usual) * own.count / (own.count + UNEVEN_AFTER_STROKES))
            .clamp(-MOST_UNEVENNESS, MOST_UNEVENNESS)
    }
}

/// Velocity where the gain is known. A passage's loudness says how hard it is played, and within
/// it the strokes are ranked by their tone too.
#[derive(Debug, Clone)]
pub(crate) struct KnownGain {
    range: TouchRange,
    loudness: RunningMean,
    force: RunningMean,
    last_seconds: f64,
}

impl KnownGain {
    /// `None` for a range that no sound check gave.
    pub(crate) fn new(range: TouchRange) -> Option<Self> {
        (0.1..20.0)
            .contains(&(range.hardest - range.softest))
            .then_some(Self {
                range,
                loudness: RunningMean::default(),
                force: RunningMean::default(),
                last_seconds: 0.0,
            })
    }

    /// Takes the next stroke, and gives its ln(velocity / 80).
    pub(crate) fn log_velocity(&mut self, seconds: f64, touch: Touch) -> f32 {
        if (seconds - std::mem::replace(&mut self.last_seconds, seconds)).abs() > REST_SECONDS {
            (self.loudness, self.force) = Default::default();
        }
        self.loudness.add(touch.loudness, PASSAGE_STROKES);
        self.force.add(touch.force(TONE_SHARE), PASSAGE_STROKES);
        let (TouchRange { softest, hardest }, passage) = (&mut self.range, self.loudness.mean);
        if self.loudness.count >= PASSAGE_STROKES {
            let outside = passage - passage.clamp(*softest - RANGE_LEEWAY, *hardest + RANGE_LEEWAY);
            (*softest, *hardest) = (*softest + outside, *hardest + outside);
        }
        let share = ((passage - *softest) / (*hardest - *softest)).clamp(-0.2, 1.05);
        let velocity = SOFTEST_VELOCITY * (HARDEST_VELOCITY / SOFTEST_VELOCITY).powf(share);
        (velocity / MIDDLE_VELOCITY).ln() / SPREAD + touch.force(TONE_SHARE) - self.force.mean
    }
}

/// A stroke's key, time and ln(velocity / 80).
pub(crate) type Estimate = (usize, f64, f32);

/// The MIDI velocity of a stroke among these others.
pub(crate) fn phrased((key, seconds, own): Estimate, others: impl Iterator<Item = Estimate>) -> u8 {
    let (mut sum, mut weights) = (0.0, 1.0);
    for (other_key, other_seconds, other) in others {
        let apart = ((other_seconds - seconds) / PHRASE_SECONDS).abs() as f32;
        let interval = other_key.abs_diff(key) as f32 / VOICE_KEYS;
        let weight = (-apart - 0.5 * interval * interval).max(-30.0).exp();
        sum += weight * (other - own);
        weights += weight;
    }
    let velocity = MIDDLE_VELOCITY * (SPREAD * (own + PULL * sum / weights)).exp();
    (velocity.round() as u8).clamp(1, 127)
}

/// The latest live strokes, oldest first.
#[derive(Clone)]
pub(crate) struct Phrase([Estimate; 32]);

impl Phrase {
    pub(crate) const SILENT: Self = Self([(0, f64::NEG_INFINITY, 0.0); _]);

    /// Gives the stroke's MIDI velocity.
    pub(crate) fn add(&mut self, key: usize, seconds: f64, log_velocity: f32) -> u8 {
        self.0.rotate_left(1);
        let [earlier @ .., latest] = &mut self.0;
        *latest = (key, seconds, log_velocity);
        phrased(*latest, earlier.iter().copied())
    }
}
