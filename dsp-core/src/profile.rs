//! Piano profiles and the `.tasto` format, which `docs/engineering/formats.md` describes.

use std::{
    collections::BTreeMap,
    fmt,
    ops::RangeInclusive,
    sync::{Arc, LazyLock},
};

use crate::{
    KEYS, Result,
    envelope::Format,
    front::{BANDS, KnownTuning},
    key_of,
    nmf::{Dictionary, KeyTemplates},
    pitch_of,
};

const FORMAT: Format = Format {
    name: "profile",
    signature: b"TASTOPRF",
    version: 2,
};
/// It has no tuning. A profile that was read from it is written so again.
const FIRST_FORMAT: Format = Format {
    version: 1,
    ..FORMAT
};
const TEMPLATE_BYTES: usize = 2 * 2 * BANDS;
/// Further out than this, a key is its neighbour.
pub(crate) const MOST_CENTS: i8 = 70;
/// A key's tuning is measured to about this, so less than it counts for little.
const DOUBTFUL_CENTS: f32 = 8.0;
const NEGLECTED_SHARE: f32 = 0.12;
/// Wider than any that can be learned.
const TUNINGS_HZ: RangeInclusive<f32> = 370.0..=500.0;

/// For each key, the cents by which the detector listens higher than usual.
pub(crate) type Detuning = [f32; KEYS];

#[derive(Clone, PartialEq)]
struct StoredKey {
    /// Each band as the square root of its share of the template's peak, in 16 bits.
    templates: [[u16; BANDS]; 2],
    cents: i8,
}

static FACTORY_KEYS: LazyLock<BTreeMap<usize, StoredKey>> = LazyLock::new(|| {
    let body = FORMAT.open(tasto_templates::DICTIONARY);
    (body.and_then(|(_, body)| read_keys(body, false))).expect("the embedded dictionary is tested")
});
static FACTORY: LazyLock<Profile> = LazyLock::new(|| Profile::from_stored(BTreeMap::new(), None));

/// How one piano sounds: the templates and the tuning of the keys that were heard, and the
/// factory's for the rest.
///
/// Cloning is cheap and does not allocate.
#[derive(Clone, PartialEq)]
pub struct Profile {
    learned: Arc<BTreeMap<usize, StoredKey>>,
    dictionary: Arc<Dictionary>,
    /// The pitch of A4 that the keys' cents count from.
    tuning_hz: Option<f32>,
}

impl Profile {
    /// No `.tasto` file is larger than this. One with all 88 keys has 106 kB.
    pub const MAX_BYTES: usize = 4 << 20;

    /// The built-in templates, with no key learned.
    pub fn factory() -> Self {
        FACTORY.clone()
    }

    /// Reads the contents of a `.tasto` file.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let (version, body) = FORMAT.open(bytes)?;
        if version == FIRST_FORMAT.version {
            return Ok(Self::from_stored(read_keys(body, false)?, None));
        }
        let start = body.split_first_chunk();
        let (hz, body) = (start.map(|(hz, body)| (f32::from_le_bytes(*hz), body)))
            .filter(|(hz, _)| TUNINGS_HZ.contains(hz))
            .ok_or_else(|| FORMAT.damaged("its tuning is no piano's"))?;
        Ok(Self::from_stored(read_keys(body, true)?, Some(hz)))
    }

    /// The contents of a `.tasto` file.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut body = Vec::from_iter(self.tuning_hz.into_iter().flat_map(f32::to_le_bytes));
        let has_tuning = self.tuning_hz.is_some();
        for (&key, StoredKey { templates, cents }) in self.learned.iter() {
            body.push(pitch_of(key));
            body.extend(
                templates
                    .as_flattened()
                    .iter()
                    .flat_map(|band| band.to_le_bytes()),
            );
            body.extend(has_tuning.then_some(cents.cast_unsigned()));
        }
        (if has_tuning { FORMAT } else { FIRST_FORMAT }).seal(&body)
    }

    /// The MIDI pitches that have templates of their own, lowest first.
    pub fn learned_pitches(&self) -> Vec<u8> {
        self.learned.keys().copied().map(pitch_of).collect()
    }

    /// The keys that a tuner would put right, lowest first: each MIDI pitch, and how many cents it
    /// is sharp of the rest of the piano. Tuners stretch both ends, so those are allowed more.
    /// `None` for a profile that does not know the keys' tuning.
    pub fn keys_out_of_tune(&self) -> Option<Vec<(u8, i8)>> {
        self.tuning_hz.map(|_| self.out_of_tune().collect())
    }

    fn out_of_tune(&self) -> impl Iterator<Item = (u8, i8)> {
        let allowed = |key: usize| (15 + key.abs_diff(44).saturating_sub(22)) as u8;
        let keys = self.learned.iter();
        let out = keys.filter(move |&(&key, stored)| stored.cents.unsigned_abs() >= allowed(key));
        out.map(|(&key, stored)| (pitch_of(key), stored.cents))
    }

    /// How far the learned keys' sound lies from the factory's, from 0 for the same to 1.
    pub fn unlikeness(&self) -> f32 {
        let unlikeness = |&key: &usize| {
            let [own, usual] = [self, &FACTORY].map(|profile| profile.dictionary.key(key)[1]);
            1.0 - own.iter().zip(usual).map(|(a, b)| a.min(b)).sum::<f32>()
        };
        self.learned.keys().map(unlikeness).sum::<f32>() / self.learned.len().max(1) as f32
    }

    /// Whether so many keys are out of tune that the piano is heard badly without its profile.
    pub fn is_neglected(&self) -> bool {
        let out = self.out_of_tune().count();
        out > 1 && out as f32 >= NEGLECTED_SHARE * self.learned.len() as f32
    }

    /// That of a neglected piano would seem to wander with the keys played, so it is fixed.
    pub(crate) fn known_tuning(&self) -> Option<KnownTuning> {
        let is_fixed = self.is_neglected();
        self.tuning_hz.map(|hz| KnownTuning { hz, is_fixed })
    }

    pub(crate) fn cents(&self) -> [f32; KEYS] {
        std::array::from_fn(|key| self.learned.get(&key).map_or(0.0, |it| it.cents.into()))
    }

    pub(crate) fn detuning(&self) -> Detuning {
        self.cents().map(trusted_cents)
    }

    /// From each key's templates and cents. They are rounded as a file would, so that saving a
    /// profile does not change it.
    pub(crate) fn from_keys(
        keys: impl IntoIterator<Item = (usize, KeyTemplates, f32)>,
        tuning_hz: Option<f32>,
    ) -> Self {
        let store = |template: [f32; BANDS]| {
            let peak = template.into_iter().fold(f32::MIN_POSITIVE, f32::max);
            template.map(|band| ((band / peak).sqrt() * f32::from(u16::MAX)).round() as u16)
        };
        Self::from_stored(
            keys.into_iter()
                .map(|(key, templates, cents)| {
                    let cents = (cents.round() as i8).clamp(-MOST_CENTS, MOST_CENTS);
                    let templates = templates.map(store);
                    (key, StoredKey { templates, cents })
                })
                .collect(),
            tuning_hz,
        )
    }

    /// Its templates, with the factory's for the keys that were not learned.
    pub fn dictionary(&self) -> &Dictionary {
        &self.dictionary
    }

    fn from_stored(learned: BTreeMap<usize, StoredKey>, tuning_hz: Option<f32>) -> Self {
        let tuning_hz = tuning_hz.filter(|_| !learned.is_empty());
        let dictionary = Dictionary::new(|key| {
            let stored = learned.get(&key).unwrap_or_else(|| &FACTORY_KEYS[&key]);
            stored
                .templates
                .map(|template| template.map(|band| f32::from(band).powi(2)))
        });
        Self {
            learned: Arc::new(learned),
            dictionary: Arc::new(dictionary),
            tuning_hz,
        }
    }
}

impl Default for Profile {
    fn default() -> Self {
        Self::factory()
    }
}

impl fmt::Debug for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Profile")
            .field("learned_pitches", &self.learned_pitches())
            .finish_non_exhaustive()
    }
}

pub(crate) fn trusted_cents(cents: f32) -> f32 {
    let weight = (cents / DOUBTFUL_CENTS).powi(4);
    cents * weight / (1.0 + weight)
}

fn read_keys(body: &[u8], has_cents: bool) -> Result<BTreeMap<usize, StoredKey>> {
    let records = body.chunks_exact(1 + TEMPLATE_BYTES + usize::from(has_cents));
    if !records.remainder().is_empty() {
        return Err(FORMAT.damaged("its last key is incomplete"));
    }
    let mut keys = BTreeMap::new();
    for record in records {
        let key =
            key_of(record[0]).ok_or_else(|| FORMAT.damaged("it names a key that no piano has"))?;
        let (bands, cents) = record[1..].as_chunks();
        let cents = cents.first().map_or(0, |cents| cents.cast_signed());
        if !(-MOST_CENTS..=MOST_CENTS).contains(&cents) {
            return Err(FORMAT.damaged("one of its keys is too far out of tune"));
        }
        let templates = [0, BANDS]
            .map(|first| std::array::from_fn(|band| u16::from_le_bytes(bands[first + band])));
        if templates.contains(&[0; BANDS]) {
            return Err(FORMAT.damaged("one of its templates is empty"));
        }
        if keys.insert(key, StoredKey { templates, cents }).is_some() {
            return Err(FORMAT.damaged("it holds a key twice"));
        }
    }
    Ok(keys)
}
