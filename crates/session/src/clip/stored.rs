//! A clip in a saved project. Fields may be added, with defaults, but never changed.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tasto_dsp::Analysis;
use tasto_music::{ChordEdits, Counting, Edits, Grid, Hand, Key, NoteId, PedalEdits, Quantise};
use tasto_theory::BeatHints;

use super::corrections::{Corrections, Switches};
use super::document::{Analysed, Clip};
use super::outline::{ClipId, ClipSource, Outline};
use super::recipe::Recipe;
use crate::clip_audio::LONGEST_MINUTES;
use crate::error::Error;

#[derive(Serialize, Deserialize)]
pub(crate) struct StoredClip {
    id: Option<ClipId>,
    audio: Option<ClipSource>,
    name: String,
    start: f64,
    seconds: f64,
    grid: StoredGrid,
    peaks: Base64,
    analysis: Option<Base64>,
    #[serde(flatten)]
    recipe: Recipe,
    /// The first release had these two in place of the switches and the hints.
    #[serde(skip_serializing)]
    model: Option<MenuEntry>,
    #[serde(skip_serializing)]
    tempo_hint: Option<f32>,
    #[serde(default)]
    switches: Switches,
    #[serde(default)]
    beat_hints: Arc<BeatHints>,
    #[serde(default)]
    counted_with: Arc<BeatHints>,
    #[serde(default)]
    metre_changes: Vec<(f64, u8)>,
    key: Option<Key>,
    #[serde(default)]
    chord_edits: Arc<ChordEdits>,
    #[serde(default)]
    hands: Vec<(NoteId, Hand)>,
    #[serde(default)]
    counting: Counting,
    quantise: Quantise,
    edits: Edits,
    #[serde(default)]
    pedal_edits: PedalEdits,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
enum MenuEntry {
    KeysAndPedal,
    SoundingNotes,
    Tempo,
    Chords,
    WithoutBacking,
    OtherInstruments,
}

#[derive(Serialize, Deserialize)]
struct StoredGrid {
    #[serde(flatten)]
    grid: Grid,
    from_host: bool,
}

impl StoredClip {
    pub fn new(clip: &Clip) -> Self {
        let (outline, corrections) = (&clip.outline, clip.corrections());
        Self {
            id: Some(clip.id()),
            audio: clip.source.clone(),
            analysis: clip.analysis.as_ref().map(|it| Base64(it.to_bytes())),
            name: outline.name.clone(),
            start: outline.start,
            seconds: outline.seconds,
            grid: StoredGrid {
                grid: Grid::clone(&corrections.host_grid),
                from_host: outline.has_host_tempo,
            },
            peaks: Base64(outline.peaks.to_vec()),
            recipe: clip.recipe().clone(),
            model: None,
            tempo_hint: None,
            switches: corrections.switches,
            beat_hints: Arc::clone(&corrections.beat_hints),
            counted_with: Arc::clone(&clip.counted_with),
            metre_changes: corrections.metre_changes.clone(),
            key: corrections.key,
            chord_edits: Arc::clone(&corrections.chords),
            hands: corrections
                .hands
                .iter()
                .map(|(&id, &hand)| (id, hand))
                .collect(),
            counting: corrections.counting,
            quantise: corrections.quantise,
            edits: Edits::clone(&corrections.edits),
            pedal_edits: PedalEdits::clone(&corrections.pedal),
        }
    }

    pub fn into_clip(mut self) -> Result<Clip, Error> {
        self.migrate();
        let id = self.id.unwrap_or_else(|| self.id_from_contents());
        let corrections = Corrections {
            edits: Arc::new(self.edits),
            pedal: Arc::new(self.pedal_edits),
            switches: self.switches,
            chords: self.chord_edits,
            hands: Arc::new(self.hands.into_iter().collect()),
            key: self.key,
            beat_hints: self.beat_hints,
            metre_changes: self.metre_changes,
            counting: self.counting,
            quantise: self.quantise,
            host_grid: Arc::new(self.grid.grid),
        };
        let is_valid = corrections.is_valid()
            && self.start.abs() < 1e9
            && self.seconds > 0.0
            && self.seconds <= 60.0 * LONGEST_MINUTES as f64;
        if !is_valid {
            return Err(Error::new("the clip is damaged"));
        }
        let outline = Outline {
            name: self.name,
            start: self.start,
            seconds: self.seconds,
            peaks: self.peaks.0.into(),
            has_host_tempo: self.grid.from_host,
        };
        let mut clip = Clip::new(id, outline, corrections);
        clip.source = self.audio;
        match self.analysis {
            Some(bytes) => {
                let analysis = Arc::new(Analysis::from_bytes(&bytes.0)?);
                let (recipe, hints) = (self.recipe, self.counted_with);
                clip.set_analysis(
                    Analysed {
                        recipe,
                        hints,
                        analysis,
                    },
                    None,
                )
            }
            None => _ = clip.recall(&self.recipe),
        }
        Ok(clip)
    }

    /// Each entry of the first release's menu keeps its meaning.
    fn migrate(&mut self) {
        let Some(entry) = self.model else { return };
        self.switches.pedal = entry != MenuEntry::SoundingNotes;
        self.switches.tempo = entry == MenuEntry::Tempo;
        self.switches.chords = entry == MenuEntry::Chords;
        self.recipe.removes_backing = entry == MenuEntry::WithoutBacking;
        self.recipe.other_instruments = entry == MenuEntry::OtherInstruments;
        self.recipe.guide.take_if(|_| entry != MenuEntry::Chords);
        Arc::make_mut(&mut self.beat_hints).bpm = self.tempo_hint;
        self.counted_with = Arc::clone(&self.beat_hints);
    }

    /// The first release gave clips no ID, and one that is loaded twice must be known again.
    fn id_from_contents(&self) -> ClipId {
        let mut hasher = DefaultHasher::new();
        (&self.name, self.start.to_bits(), &self.peaks.0).hash(&mut hasher);
        ClipId(hasher.finish())
    }
}

/// Binary data, as text.
#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub(crate) struct Base64(pub Vec<u8>);

impl TryFrom<String> for Base64 {
    type Error = base64::DecodeError;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        base64::Engine::decode(&base64::prelude::BASE64_STANDARD, text).map(Self)
    }
}

impl From<Base64> for String {
    fn from(bytes: Base64) -> Self {
        base64::Engine::encode(&base64::prelude::BASE64_STANDARD, bytes.0)
    }
}
