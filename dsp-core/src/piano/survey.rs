//! Each key's own tuning, from how far its strokes lie from the factory's template.
//!
//! A key that is far out may be heard as its neighbour, so a stroke votes for a pitch and not for a
//! key. The keys then share out the pitches that were voted for.

use crate::{
    KEYS, Profile,
    front::{BANDS, CENTS_PER_BAND},
    profile::MOST_CENTS,
};

const STEP_CENTS: f32 = 2.0;
const STEPS: usize = MOST_CENTS as usize + 1;
/// Strokes of one key agree to within about this.
const SPREAD_CENTS: f32 = 7.0;
/// Two keys lie at least this far apart.
const APART_CENTS: f32 = 24.0;
/// A key is seldom further out than this, so that takes many more votes.
const USUAL_CENTS: f32 = 42.0;
const FEWEST_VOTES: f32 = 0.3;
/// High partials say more about a string's stiffness than about its tuning.
const PARTIALS_BANDS: usize = 100;
const LOWEST_TOP_BAND: usize = 150;

/// A stroke's distance from a key, in cents, and how well it fits there, up to 1.
#[derive(Clone, Copy)]
pub(super) struct Reading {
    pub(super) cents: f32,
    fit: f32,
}

impl Reading {
    /// Slides the key's factory template along the sound that a stroke has added.
    pub(super) fn of(key: usize, sound: &[f32; BANDS]) -> Option<Self> {
        let template = peaks(&Profile::factory().dictionary().key(key)[1]);
        let bands = 3 * key..(3 * key + PARTIALS_BANDS).clamp(LOWEST_TOP_BAND, BANDS);
        let sound = &peaks(sound)[bands.clone()];
        let dot = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>();
        let fit_at = |step: usize| {
            let template = &retuned(&template, cents_of(step))[bands.clone()];
            dot(template, sound) / (dot(template, template) * dot(sound, sound) + 1e-20).sqrt()
        };
        let fits = (0..STEPS).map(|step| (step, fit_at(step)));
        let (step, fit) = fits.max_by(|a, b| a.1.total_cmp(&b.1))?;
        let cents = cents_of(step);
        (fit > 0.0 && step > 0 && step < STEPS - 1).then_some(Self { cents, fit })
    }
}

/// The votes for each tuning of each key.
#[derive(Clone)]
pub(super) struct Survey(Vec<[f32; STEPS]>);

impl Survey {
    pub(super) fn new() -> Self {
        Self(vec![[0.0; STEPS]; KEYS])
    }

    /// Unless the key is certain, the stroke may be a neighbour's.
    pub(super) fn add(&mut self, key: usize, reading: Reading, weight: f32, is_certain: bool) {
        let doubt = if is_certain {
            odds_of(reading.cents)
        } else {
            1.0
        };
        let weight = weight * reading.fit * reading.fit / doubt.max(0.02);
        self.around(key, reading.cents, !is_certain, |votes, apart| {
            *votes += weight * (-0.5 * (apart / SPREAD_CENTS).powi(2)).max(-30.0).exp();
        });
    }

    /// The best supported key takes its pitch first. `None` for one that is left with too few votes.
    pub(super) fn cents(&self) -> [Option<f32>; KEYS] {
        let (mut left, mut found) = (self.clone(), [None; KEYS]);
        let odds: [f32; STEPS] = std::array::from_fn(|step| odds_of(cents_of(step)));
        loop {
            let open = (0..KEYS).filter(|&key| found[key].is_none());
            let claims = open.flat_map(|key| (0..STEPS).map(move |step| (key, step)));
            let claims = claims.map(|(key, step)| (key, step, left.0[key][step] * odds[step]));
            let best = claims.max_by(|a, b| a.2.total_cmp(&b.2));
            let Some((key, step, _)) = best.filter(|best| best.2 > FEWEST_VOTES) else {
                return found;
            };
            found[key] = Some(cents_of(step));
            left.around(key, cents_of(step), true, |votes, apart| {
                *votes *= f32::from(apart.abs() > APART_CENTS);
            });
        }
    }

    /// Visits the votes of a key, and perhaps its neighbours', with their distance from this pitch.
    fn around(&mut self, key: usize, cents: f32, widely: bool, visit: impl Fn(&mut f32, f32)) {
        let reach = usize::from(widely);
        for other in key.saturating_sub(reach)..KEYS.min(key + reach + 1) {
            let interval = 100.0 * (other as f32 - key as f32);
            for (step, votes) in self.0[other].iter_mut().enumerate() {
                visit(votes, interval + cents_of(step) - cents);
            }
        }
    }
}

fn odds_of(cents: f32) -> f32 {
    (-(cents / USUAL_CENTS).powi(4)).exp()
}

fn cents_of(step: usize) -> f32 {
    STEP_CENTS * step as f32 - f32::from(MOST_CENTS)
}

/// What stands out from the bands around it, on a scale that lets weak partials count.
fn peaks(spectrum: &[f32; BANDS]) -> [f32; BANDS] {
    let roots = spectrum.map(f32::sqrt);
    std::array::from_fn(|band| {
        let around = &roots[band.saturating_sub(5)..BANDS.min(band + 6)];
        (roots[band] - around.iter().sum::<f32>() / around.len() as f32).max(0.0)
    })
}

/// The spectrum of the same sound, this much higher.
pub(crate) fn retuned(spectrum: &[f32; BANDS], cents: f32) -> [f32; BANDS] {
    let bands = -cents / CENTS_PER_BAND;
    let (whole, share) = (bands.floor() as isize, bands - bands.floor());
    let at = |band: usize, by: isize| spectrum[band.saturating_add_signed(by).min(BANDS - 1)];
    std::array::from_fn(|band| at(band, whole) + share * (at(band, whole + 1) - at(band, whole)))
}
