//! A clip in a saved project. Fields may be added, with defaults, but never changed.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tasto_music::{
    ChordEdits, Counting, Edits, Grid, Hand, Key, NoteId, PedalEdits, Quantise, TempoCurve,
    Transform,
};
use tasto_transcript::{
    Analysis, BeatHints, Corrections, Given, Guide, Heading, Model, Placement, Straighten,
    Switches, Transcript,
};

use super::document::Clip;
use super::outline::{ClipId, ClipSource};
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
    #[serde(default)]
    other_instruments: bool,
    #[serde(default)]
    removes_backing: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    fits_beats: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    fits_chords: bool,
    period_hint: Option<f64>,
    guide: Option<Guide>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    reference_hz: Option<f32>,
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
    counted_with: BeatHints,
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
    /// These came with version 3.
    transform: Option<Transform>,
    given: Option<Given>,
    #[serde(default)]
    heading: Arc<Heading>,
    #[serde(skip_serializing_if = "Option::is_none")]
    straighten: Option<Straighten>,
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
        let (transcript, options) = (&clip.transcript, &clip.options);
        let (analysis, corrections) = (transcript.analysis.as_deref(), transcript.corrections());
        Self {
            id: Some(clip.id()),
            audio: clip.source.clone(),
            analysis: analysis.map(Analysis::to_bytes).map(Base64),
            name: transcript.name.clone(),
            start: clip.start(),
            seconds: clip.seconds(),
            grid: StoredGrid {
                grid: Grid::clone(&corrections.click),
                from_host: transcript.placement.has_host_tempo,
            },
            peaks: Base64(clip.peaks.to_vec()),
            other_instruments: options.has(Model::Cnhf),
            removes_backing: options.has(Model::Npca),
            fits_beats: options.has(Model::Beat),
            fits_chords: options.has(Model::Hnds) && options.guide.is_none(),
            period_hint: options.npca.period_hint_seconds,
            guide: options.guide.clone(),
            reference_hz: options.reference_hz,
            model: None,
            tempo_hint: None,
            switches: corrections.switches,
            beat_hints: Arc::clone(&corrections.beat_hints),
            counted_with: analysis.map_or_else(BeatHints::default, |it| it.findings.hints.clone()),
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
            transform: Some(corrections.transform),
            given: Some(corrections.given),
            straighten: corrections.straighten,
            heading: Arc::clone(&corrections.heading),
        }
    }

    /// `live` is the project's Transpose and Velocity curve, which up to version 2 were each clip's too.
    pub fn into_clip(mut self, live: Transform) -> Result<Clip, Error> {
        self.migrate();
        let id = self.id.unwrap_or_else(|| self.id_from_contents());
        // Up to version 2, only the tempo itself told that it had been typed.
        let is_typed = !self.grid.from_host
            && self.grid.grid.is_valid()
            && self.grid.grid.curve.tempo_at(0.0) != TempoCurve::DEFAULT_TEMPO;
        let mut corrections = Corrections {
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
            click: Arc::new(self.grid.grid),
            transform: self.transform.unwrap_or_default(),
            heading: self.heading,
            straighten: self.straighten,
            given: self.given.unwrap_or(Given {
                tempo: is_typed,
                ..Given::default()
            }),
        };
        if self.transform.is_none() && corrections.is_valid() {
            corrections.set_transform(live);
        }
        let is_valid = corrections.is_valid()
            && self.start.abs() < 1e9
            && self.seconds > 0.0
            && self.seconds <= 60.0 * LONGEST_MINUTES as f64;
        if !is_valid {
            return Err(Error::new("the clip is damaged"));
        }
        let placement = Placement {
            start: self.start,
            seconds: self.seconds,
            has_host_tempo: self.grid.from_host,
        };
        let mut clip = Clip::new(id, Transcript::new(self.name, placement, corrections));
        (clip.peaks, clip.source) = (self.peaks.0.into(), self.audio);
        clip.options.set(Model::Cnhf, self.other_instruments);
        clip.options.set(Model::Npca, self.removes_backing);
        clip.options.npca.period_hint_seconds = self.period_hint;
        clip.options.set(Model::Beat, self.fits_beats);
        clip.options.set_guide(self.guide);
        clip.options.reference_hz = self.reference_hz;
        clip.options
            .models
            .extend(self.fits_chords.then_some(Model::Hnds));
        if let Some(bytes) = self.analysis {
            let mut analysis = Analysis::from_bytes(&bytes.0)?;
            analysis.findings.hints = self.counted_with;
            clip.transcript.analysis = Some(Arc::new(analysis));
        }
        Ok(clip)
    }

    /// Each entry of the first release's menu keeps its meaning.
    fn migrate(&mut self) {
        let Some(entry) = self.model else { return };
        self.switches.pedal = entry != MenuEntry::SoundingNotes;
        self.switches.tempo = entry == MenuEntry::Tempo;
        self.switches.chords = entry == MenuEntry::Chords;
        self.removes_backing = entry == MenuEntry::WithoutBacking;
        self.other_instruments = entry == MenuEntry::OtherInstruments;
        self.guide.take_if(|_| entry != MenuEntry::Chords);
        Arc::make_mut(&mut self.beat_hints).bpm = self.tempo_hint;
        self.counted_with = BeatHints::clone(&self.beat_hints);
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
