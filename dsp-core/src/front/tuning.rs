//! Follows the piano's tuning, by the votes of its steady partials.

use std::ops::RangeInclusive;

use super::{BIN_HZ, BINS, surprise::Forecaster, votes::Votes};
use crate::{FRAME_SECONDS, Settings};

/// About 180 to 1400 Hz: above most hum, and below the treble that tuners stretch.
const TRUSTED_BINS: std::ops::Range<usize> = 23..180;
/// A partial whose forecast misses by more than this share is an attack, noise or a voice.
const MOST_SURPRISE: f32 = 0.15;
pub(super) const FRAMES_PER_UPDATE: u64 = 4;
/// A partial is alone if no other lies within this ratio. The high partials of a low string are not,
/// and they are out of tune by nature.
const ALONE_RATIO: f32 = 1.45;
/// Singers and bows have a pitch of their own, and hold their notes. A piano's partial keeps between
/// these shares of itself at each of so many updates.
const LEAST_KEPT: f32 = 0.6;
const MOST_KEPT: f32 = 0.97;
const DYING_UPDATES: usize = 3;
/// Such partials are few but true. They count once they have voted so often, and agree this far.
const FEWEST_DYING: u32 = 5;
const DYING_AGREEMENT: f32 = 0.8;
/// One loud stray can lead a few, so it takes more to overrule the rest where no company is heard.
const FEWEST_OVERRULING: u32 = 30;
/// A piano that is this far out sounds like another instrument until the bands are tuned to it. So
/// such a sound gets a trial of 4 s, twice a minute. Once a tuning has settled, it must long be of one pitch.
const STRANGE_CENTS: f32 = 22.0;
const TRIAL_UPDATES: u32 = 100;
const RETRIAL_UPDATES: u32 = 750;
/// A tuning can settle after 5 s of a piano.
const SETTLING_UPDATES: u32 = 125;
/// A jump would look like an attack on every key, so the bands glide.
const STEP_CENTS: f32 = 2.0;
/// Sound alone cannot tell tunings a semitone apart. Pianos sink rather than rise, so of those the
/// one up to this is taken: from A = 423 to 448.
const MOST_CENTS: f32 = 32.0;
/// So that a piano right at the limit does not flip to and fro.
const LEEWAY_CENTS: f32 = 6.0;
const REACH: RangeInclusive<f32> = MOST_CENTS - 100.0 - LEEWAY_CENTS..=MOST_CENTS + LEEWAY_CENTS;
/// A piano that is known to be further from the reference than this was heard in another key.
const MOST_KNOWN_CENTS: f32 = 74.0;
/// Outside this, the tuning a semitone away is one that pianos have too.
const UNDOUBTED_CENTS: RangeInclusive<f32> = -38.0..=28.0;

pub(crate) fn cents_between(from_hz: f32, to_hz: f32) -> f32 {
    1200.0 * (to_hz / from_hz).log2()
}

/// Of the tunings that lie whole semitones from this one.
pub(crate) fn likeliest_cents(cents: f32) -> f32 {
    MOST_CENTS - (MOST_CENTS - cents).rem_euclid(100.0)
}

/// A piano that is found far from the reference may really be a semitone further the other way.
/// This is the pitch that its A would then have, in whole hertz.
pub fn other_tuning_hz(tuning_hz: f32, settings: &Settings) -> Option<f32> {
    let cents = cents_between(settings.sanitised().reference_hz, tuning_hz);
    // Beyond its reach, a tuning was not found but given.
    (settings.follow_tuning && REACH.contains(&cents) && !UNDOUBTED_CENTS.contains(&cents))
        .then(|| (tuning_hz * (-cents.signum() / 12.0).exp2()).round())
}

/// Tells of [`other_tuning_hz`], in the user's words.
pub fn tuning_warning(tuning_hz: f32, settings: &Settings) -> Option<String> {
    other_tuning_hz(tuning_hz, settings).map(|other_hz| {
        let side = if other_hz > tuning_hz { "high" } else { "low" };
        format!(
            "The key is in doubt: A was taken for {tuning_hz:.0} Hz. If it is {other_hz:.0} Hz, every \
             note is a semitone too {side}. Set the reference pitch to the right one."
        )
    })
}

/// What was learned of a piano's A.
#[derive(Clone, Copy)]
pub(crate) struct KnownTuning {
    pub(crate) hz: f32,
    /// Otherwise it is only where the following starts.
    pub(crate) is_fixed: bool,
}

impl KnownTuning {
    pub(crate) fn fixed(hz: f32) -> Self {
        Self { hz, is_fixed: true }
    }
}

/// What the detector has lately heard, which decides whose partials vote.
#[derive(Clone, Copy, Default)]
pub(crate) struct Players {
    pub(crate) piano: bool,
    pub(crate) others: bool,
}

impl Players {
    fn are_strange(self) -> bool {
        self.others && !self.piano
    }
}

/// For each bin: its last magnitude, and for how many updates it has been falling.
#[derive(Clone)]
struct Decays([(f32, usize); TRUSTED_BINS.end]);

impl Default for Decays {
    fn default() -> Self {
        Self([(0.0, 0); _])
    }
}

impl Decays {
    fn follow(&mut self, bins: &[[f32; 4]; BINS]) {
        for ((last, updates), &[magnitude, ..]) in self.0.iter_mut().zip(bins) {
            let falls = (LEAST_KEPT * *last..MOST_KEPT * *last).contains(&magnitude);
            (*last, *updates) = (magnitude, usize::from(falls) * (*updates + 1));
        }
    }

    fn is_dying(&self, bin: usize) -> bool {
        self.0[bin].1 >= DYING_UPDATES
    }
}

#[derive(Clone, Default)]
pub(super) struct Tuning {
    reference_hz: f32,
    pub(super) known: Option<KnownTuning>,
    pub(super) players: Players,
    decays: Decays,
    /// Of all steady partials while there are no other players, and since others came in.
    alone: Votes,
    mixed: Votes,
    /// Of the dying ones, in company too.
    dying: Votes,
    strange_updates: u32,
    /// Those in which a piano was heard, and the votes counted.
    piano_updates: u32,
    /// Where `cents` was when a piano was last heard.
    piano_cents: f32,
    cents: f32,
    /// The sound has agreed on `cents`.
    is_settled: bool,
}

impl Tuning {
    pub(super) fn configure(&mut self, settings: &Settings) {
        if settings.reference_hz != self.reference_hz || !settings.follow_tuning {
            // Votes are relative to the reference, so they turn with it.
            let moved = 12.0 * (self.reference_hz.max(1.0) / settings.reference_hz).log2();
            for votes in [&mut self.alone, &mut self.mixed, &mut self.dying] {
                votes.transpose(moved);
            }
            (self.reference_hz, self.cents) = (settings.reference_hz, 0.0);
            (self.piano_cents, self.is_settled) = (0.0, false);
        }
    }

    /// Forgets what it has heard.
    pub(super) fn reset(&mut self, settings: &Settings) {
        *self = Self {
            known: self.known,
            ..Self::default()
        };
        self.configure(settings);
        self.start_at_known(settings);
    }

    /// Unless it has heard a piano already.
    pub(super) fn start_at_known(&mut self, settings: &Settings) {
        if self.alone.updates == 0 && self.dying.updates == 0 {
            let known = self.known_cents().filter(|_| settings.follow_tuning);
            self.cents = known.unwrap_or(0.0);
            self.piano_cents = self.cents;
        }
    }

    pub(super) fn settled_hz(&self) -> Option<f32> {
        self.is_settled.then(|| self.piano_hz())
    }

    /// The reference has the last word on the key, since the lesson may have been heard a semitone off.
    fn known_cents(&self) -> Option<f32> {
        Some(cents_between(self.reference_hz, self.known?.hz))
            .filter(|cents| cents.abs() <= MOST_KNOWN_CENTS)
    }

    pub(super) fn fixed_cents(&self) -> Option<f32> {
        self.known.filter(|it| it.is_fixed).and(self.known_cents())
    }

    /// For the bands.
    pub(super) fn hz(&self) -> f32 {
        self.hz_at(self.cents)
    }

    /// The same, but for a sound that is on trial.
    pub(super) fn piano_hz(&self) -> f32 {
        match self.players.are_strange() {
            true => self.hz_at(self.piano_cents),
            false => self.hz(),
        }
    }

    fn hz_at(&self, cents: f32) -> f32 {
        self.reference_hz * (cents / 1200.0).exp2()
    }

    pub(super) fn update(&mut self, bins: &[[f32; 4]; BINS], forecaster: &Forecaster) {
        if let Some(cents) = self.fixed_cents() {
            self.piano_cents = cents;
            return self.glide_to(cents);
        }
        self.decays.follow(bins);
        let [all, dying] = self.votes_in(bins, forecaster);
        let is_strange = self.players.are_strange();
        if !is_strange {
            self.dying.update(&dying);
        }
        let fewest = match self.players.others {
            true => FEWEST_DYING,
            false => FEWEST_OVERRULING,
        };
        let are_true = |it: &Votes| it.updates >= fewest && it.agreement() > DYING_AGREEMENT;
        let dying = Some(self.dying).filter(|it| are_true(it) && !is_strange);
        let votes = if self.players.others {
            let mixed = self.mixed.decided(&all, None);
            dying.or(mixed.filter(|it| !self.is_settled || (is_strange && it.are_unanimous())))
        } else {
            self.mixed = Votes::default();
            self.alone.decided(&all, dying)
        };
        let target = votes.map(|it| self.likeliest(it.cents()));
        if is_strange {
            return self.try_strange(target);
        }
        if let Some(target) = target {
            self.glide_to(target);
            if self.players.piano {
                self.piano_updates = self.piano_updates.saturating_add(1);
                self.is_settled = self.piano_updates > SETTLING_UPDATES
                    && (target - self.cents).abs() < STEP_CENTS;
            }
        }
        if self.players.piano {
            (self.piano_cents, self.strange_updates) = (self.cents, 0);
        }
    }

    fn try_strange(&mut self, cents: Option<f32>) {
        let cents = cents.filter(|cents| (cents - self.piano_cents).abs() > STRANGE_CENTS);
        let is_on_trial = self.strange_updates < TRIAL_UPDATES;
        self.strange_updates =
            (self.strange_updates + u32::from(cents.is_some())) % RETRIAL_UPDATES;
        self.glide_to(cents.filter(|_| is_on_trial).unwrap_or(self.piano_cents));
    }

    /// Those of all steady partials, and of the dying ones.
    fn votes_in(&self, bins: &[[f32; 4]; BINS], forecaster: &Forecaster) -> [Votes; 2] {
        let loudness: f32 = bins[TRUSTED_BINS].iter().map(|bin| bin[0]).sum();
        let energy = |bins: &[[f32; 4]]| bins.iter().map(|bin| bin[0] * bin[0]).sum::<f32>();
        let is_steady = |[magnitude, _, _, miss]: &[f32; 4]| *miss < MOST_SURPRISE * magnitude;
        let (mut all, mut dying) = (Votes::default(), Votes::default());
        for bin in (3..TRUSTED_BINS.end).filter(|&bin| is_steady(&bins[bin])) {
            let magnitude = bins[bin][0];
            let is_peak = magnitude > bins[bin - 1][0] && magnitude >= bins[bin + 1][0];
            let (semitones, magnitude, alone) = if bin < TRUSTED_BINS.start {
                // A partial covers three bins.
                (0.0, magnitude / 3.0, 0.0)
            } else if is_peak && magnitude > 0.01 * loudness {
                let hop = FRAME_SECONDS as f32;
                let turns = forecaster.turns_per_hop(bin);
                let hz = ((bin as f32 * BIN_HZ * hop - turns).round() + turns) / hop;
                let [low, high] = [bin as f32 / ALONE_RATIO, bin as f32 * ALONE_RATIO];
                let around = energy(&bins[low.ceil() as usize..=high as usize]) + f32::MIN_POSITIVE;
                let alone = (energy(&bins[bin - 1..=bin + 1]) / around).powi(4);
                (12.0 * (hz / self.reference_hz).log2(), magnitude, alone)
            } else {
                continue;
            };
            all.add(semitones, magnitude, alone);
            if self.decays.is_dying(bin) {
                dying.add(semitones, magnitude, alone);
            }
        }
        [all, dying]
    }

    /// As [`likeliest_cents`], unless it is already just beyond, or is known to be.
    fn likeliest(&self, cents: f32) -> f32 {
        let near = |other: f32| {
            let nearest = cents + 100.0 * ((other - cents) / 100.0).round();
            ((nearest - other).abs() < 2.0 * LEEWAY_CENTS).then_some(nearest)
        };
        let beyond = self.known_cents().filter(|&known| known > MOST_CENTS);
        (beyond.and_then(near))
            .or(near(self.cents).filter(|it| REACH.contains(it)))
            .unwrap_or(likeliest_cents(cents))
    }

    fn glide_to(&mut self, target: f32) {
        if (target - self.cents).abs() > 0.5 * STEP_CENTS {
            self.cents += (target - self.cents).clamp(-STEP_CENTS, STEP_CENTS);
        }
    }
}
