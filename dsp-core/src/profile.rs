//! Piano profiles and the `.tasto` format, which `docs/engineering/formats.md` describes.

use std::{
    collections::BTreeMap,
    fmt,
    sync::{Arc, LazyLock},
};

use crate::{
    Result,
    envelope::Format,
    front::BANDS,
    key_of,
    nmf::{Dictionary, KeyTemplates},
    pitch_of,
};

const FORMAT: Format = Format {
    name: "profile",
    signature: b"TASTOPRF",
    version: 1,
};
const RECORD_BYTES: usize = 1 + 2 * 2 * BANDS;

/// Each band as the square root of its share of the template's peak, in 16 bits.
type StoredTemplates = [[u16; BANDS]; 2];

static FACTORY_KEYS: LazyLock<BTreeMap<usize, StoredTemplates>> = LazyLock::new(|| {
    read_keys(tasto_templates::DICTIONARY).expect("the embedded dictionary is tested")
});
static FACTORY: LazyLock<Profile> = LazyLock::new(|| Profile::from_stored(BTreeMap::new()));

/// How one piano sounds: templates for the keys that were heard, and the factory's for the rest.
///
/// Cloning is cheap and does not allocate.
#[derive(Clone, PartialEq)]
pub struct Profile {
    learned: Arc<BTreeMap<usize, StoredTemplates>>,
    dictionary: Arc<Dictionary>,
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
        read_keys(bytes).map(Self::from_stored)
    }

    /// The contents of a `.tasto` file.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut body = Vec::with_capacity(self.learned.len() * RECORD_BYTES);
        for (&key, templates) in self.learned.iter() {
            body.push(pitch_of(key));
            body.extend(
                templates
                    .as_flattened()
                    .iter()
                    .flat_map(|band| band.to_le_bytes()),
            );
        }
        FORMAT.seal(&body)
    }

    /// The MIDI pitches that have templates of their own, lowest first.
    pub fn learned_pitches(&self) -> Vec<u8> {
        self.learned.keys().copied().map(pitch_of).collect()
    }

    /// Rounds the templates as a file would, so that saving a profile does not change it.
    pub(crate) fn from_keys(keys: impl IntoIterator<Item = (usize, KeyTemplates)>) -> Self {
        let store = |template: [f32; BANDS]| {
            let peak = template.into_iter().fold(f32::MIN_POSITIVE, f32::max);
            template.map(|band| ((band / peak).sqrt() * f32::from(u16::MAX)).round() as u16)
        };
        Self::from_stored(
            keys.into_iter()
                .map(|(key, templates)| (key, templates.map(store)))
                .collect(),
        )
    }

    pub(crate) fn dictionary(&self) -> &Dictionary {
        &self.dictionary
    }

    fn from_stored(learned: BTreeMap<usize, StoredTemplates>) -> Self {
        let dictionary = Dictionary::new(|key| {
            let stored = learned.get(&key).unwrap_or_else(|| &FACTORY_KEYS[&key]);
            stored.map(|template| template.map(|band| f32::from(band).powi(2)))
        });
        Self {
            learned: Arc::new(learned),
            dictionary: Arc::new(dictionary),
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

fn read_keys(bytes: &[u8]) -> Result<BTreeMap<usize, StoredTemplates>> {
    let (records, rest) = FORMAT.open(bytes)?.1.as_chunks::<RECORD_BYTES>();
    if !rest.is_empty() {
        return Err(FORMAT.damaged("its last key is incomplete"));
    }
    let mut keys = BTreeMap::new();
    for [pitch, bands @ ..] in records {
        let key =
            key_of(*pitch).ok_or_else(|| FORMAT.damaged("it names a key that no piano has"))?;
        let bands = bands.as_chunks().0;
        let templates: StoredTemplates = [0, BANDS]
            .map(|first| std::array::from_fn(|band| u16::from_le_bytes(bands[first + band])));
        if templates.contains(&[0; BANDS]) {
            return Err(FORMAT.damaged("one of its templates is empty"));
        }
        if keys.insert(key, templates).is_some() {
            return Err(FORMAT.damaged("it holds a key twice"));
        }
    }
    Ok(keys)
}
