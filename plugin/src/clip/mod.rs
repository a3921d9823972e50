//! Bounce in place: audio from the timeline or a file, its analysis, and the notes as edited.

mod desk;
mod edits;
mod export;
mod grid;

mod jobs;
mod recording;

use std::collections::BTreeSet;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tasto_dsp::{Analysis, Note, Settings, Transcription};

#[cfg(test)]
pub(crate) use desk::Shortfall;
pub(crate) use desk::{Activity, ClipDesk};
pub(crate) use edits::{Edits, NoteId};
pub(crate) use export::Export;
pub(crate) use grid::{Grid, TEMPOS};
pub(crate) use jobs::ClipSource;
use recording::LONGEST_MINUTES;
pub(crate) use recording::{PEAKS_PER_SECOND, Recording};

use crate::Error;
use crate::state::Base64;

/// Two notes of one key are kept this far apart, and no note is shorter.
const GAP_SECONDS: f64 = 0.005;

/// How the audio is turned into notes.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Model {
    #[default]
    KeysAndPedal,
    SoundingNotes,
}

impl Model {
    pub const ALL: [Self; 2] = [Self::KeysAndPedal, Self::SoundingNotes];

    pub fn name(self) -> &'static str {
        match self {
            Self::KeysAndPedal => "Piano: keys and pedal",
            Self::SoundingNotes => "Piano: notes as they ring",
        }
    }

    pub fn description(self) -> &'static str {
        match self {
            Self::KeysAndPedal => {
                "Notes end when the key comes up, and the sustain pedal is written as CC64."
            }
            Self::SoundingNotes => {
                "Notes last as long as they sound, with no pedal. For instruments that ignore CC64."
            }
        }
    }
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Quantise {
    /// Grid lines to a whole note: 16 for sixteenths, 12 for eighth triplets. 0 is off.
    pub division: u8,
    /// How much of the way to the grid each note moves, 0 to 1.
    pub strength: f32,
}

impl Default for Quantise {
    fn default() -> Self {
        Self {
            division: 0,
            strength: 1.0,
        }
    }
}

pub(crate) struct Clip {
    pub name: String,
    /// Where the audio begins on the host's timeline. Notes count their seconds from there.
    pub start: f64,
    pub seconds: f64,
    pub grid: Grid,
    pub peaks: Vec<u8>,
    /// The audio is not saved with a project.
    pub source: Option<Arc<Recording>>,
    analysis: Option<Analysis>,
    model: Model,
    quantise: Quantise,
    edits: Edits,
    /// What `music` was made with; `None` when it is out of date.
    made_with: Option<Settings>,
    /// In onset order.
    music: Arc<Transcription>,
    /// For each of `music.notes`.
    ids: Vec<NoteId>,
}

/// Part of the saved state: fields may be added, with defaults, but never changed.
#[derive(Serialize, Deserialize)]
pub(crate) struct StoredClip {
    name: String,
    start: f64,
    seconds: f64,
    grid: Grid,
    peaks: Base64,
    analysis: Base64,
    model: Model,
    quantise: Quantise,
    edits: Vec<(NoteId, edits::Change)>,
}

impl Clip {
    fn blank(name: String, start: f64, seconds: f64, grid: Grid, peaks: Vec<u8>) -> Self {
        Self {
            name,
            start,
            seconds,
            grid,
            peaks,
            source: None,
            analysis: None,
            model: Model::default(),
            quantise: Quantise::default(),
            edits: Edits::default(),
            made_with: None,
            music: Arc::default(),
            ids: Vec::new(),
        }
    }

    fn new(name: String, start: f64, grid: Grid, recording: Recording) -> Self {
        let clip = Self::blank(name, start, recording.seconds(), grid, recording.peaks());
        Self {
            source: Some(Arc::new(recording)),
            ..clip
        }
    }

    /// `None` until it has been analysed.
    pub fn to_stored(&self) -> Option<StoredClip> {
        Some(StoredClip {
            analysis: Base64(self.analysis.as_ref()?.to_bytes()),
            name: self.name.clone(),
            start: self.start,
            seconds: self.seconds,
            grid: self.grid.clone(),
            peaks: Base64(self.peaks.clone()),
            model: self.model,
            quantise: self.quantise,
            edits: self.edits.to_stored(),
        })
    }

    pub fn from_stored(stored: StoredClip) -> Result<Self, Error> {
        let is_sound = stored.grid.is_sound()
            && stored.start.abs() < 1e9
            && stored.seconds > 0.0
            && stored.seconds <= 60.0 * LONGEST_MINUTES as f64
            && (0.0..=1.0).contains(&stored.quantise.strength);
        if !is_sound {
            return Err(Error::new("the clip is damaged"));
        }
        Ok(Self {
            analysis: Some(Analysis::from_bytes(&stored.analysis.0)?),
            model: stored.model,
            quantise: stored.quantise,
            edits: Edits::from_stored(stored.edits),
            ..Self::blank(
                stored.name,
                stored.start,
                stored.seconds,
                stored.grid,
                stored.peaks.0,
            )
        })
    }

    pub fn is_analysed(&self) -> bool {
        self.analysis.is_some()
    }

    pub fn music(&self) -> &Transcription {
        &self.music
    }

    pub fn notes(&self) -> impl Iterator<Item = (NoteId, &Note)> {
        self.ids.iter().copied().zip(&self.music.notes)
    }

    pub fn edits(&self) -> &Edits {
        &self.edits
    }

    pub fn edit(&mut self) -> &mut Edits {
        self.made_with = None;
        &mut self.edits
    }

    pub fn model(&self) -> Model {
        self.model
    }

    pub fn set_model(&mut self, model: Model) {
        self.model = model;
        self.made_with = None;
    }

    pub fn quantise(&self) -> Quantise {
        self.quantise
    }

    pub fn set_quantise(&mut self, quantise: Quantise) {
        self.quantise = quantise;
        self.made_with = None;
    }

    pub fn set_tempo(&mut self, tempo: f64) {
        self.grid.set_tempo(tempo);
        self.made_with = None;
    }

    /// Brings the notes up to date. Returns whether they needed it.
    fn refresh(&mut self, live: &Settings) -> bool {
        // The others have no effect here, and automating them must not restart the playback.
        let mut settings = Settings::default();
        settings.sensitivity = live.sensitivity;
        settings.min_duration_ms = live.min_duration_ms;
        settings.lowest_pitch = live.lowest_pitch;
        settings.highest_pitch = live.highest_pitch;
        if self.made_with.replace(settings) == Some(settings) {
            return false;
        }
        let found = self
            .analysis
            .as_ref()
            .map(|analysis| analysis.transcription(&settings));
        let found = found.unwrap_or_default();
        let (detected, pedal) = match self.model {
            Model::KeysAndPedal => (found.notes, found.pedal),
            Model::SoundingNotes => (found.sounding_notes(), Vec::new()),
        };
        let edited = detected
            .into_iter()
            .filter_map(|note| self.edits.apply(note, self.seconds));
        let mut notes: Vec<_> = edited
            .map(|(id, note)| (id, self.quantised(note)))
            .collect();
        separate(&mut notes);
        let (ids, notes) = notes.into_iter().unzip();
        self.ids = ids;
        self.music = Arc::new(Transcription::new(notes, pedal));
        true
    }

    fn quantised(&self, note: Note) -> Note {
        let Quantise { division, strength } = self.quantise;
        if division == 0 {
            return note;
        }
        let line = self
            .grid
            .snap(self.start + note.onset, 4.0 / f64::from(division))
            - self.start;
        let shift = ((line - note.onset) * f64::from(strength)).max(-note.onset);
        Note {
            onset: note.onset + shift,
            offset: note.offset + shift,
            ..note
        }
    }

    /// Where an export begins: at the first selected note, or with the clip if none is selected.
    fn export_start(&self, selection: &BTreeSet<NoteId>) -> f64 {
        let first = self.notes().find(|(id, _)| selection.contains(id));
        self.start + first.map_or(0.0, |(_, note)| note.onset)
    }

    /// The bar at which an export belongs.
    pub fn first_bar(&self, selection: &BTreeSet<NoteId>) -> i64 {
        self.grid
            .bar_number(self.grid.beats_at(self.export_start(selection)))
    }

    /// The selected notes with the pedal under them, or everything if none are selected.
    pub fn export(&self, selection: &BTreeSet<NoteId>) -> Option<Export> {
        let chosen = self
            .notes()
            .filter(|(id, _)| selection.is_empty() || selection.contains(id));
        let mut notes: Vec<Note> = chosen.map(|(_, note)| *note).collect();
        let mut pedal = self.music.pedal.clone();
        let from = notes.first()?.onset;
        if !selection.is_empty() {
            let until = notes.iter().map(|note| note.offset).fold(from, f64::max);
            pedal.retain(|span| span.up > from && span.down < until);
        }
        let note_times = notes
            .iter_mut()
            .flat_map(|note| [&mut note.onset, &mut note.offset]);
        let pedal_times = pedal
            .iter_mut()
            .flat_map(|span| [&mut span.down, &mut span.up]);
        note_times
            .chain(pedal_times)
            .for_each(|seconds| *seconds += self.start);
        Some(Export::new(
            &self.name,
            Transcription::new(notes, pedal),
            &self.grid,
            self.export_start(selection),
        ))
    }
}

/// Sorts by onset. Where moving has laid a key over itself, the earlier note gives way.
fn separate(notes: &mut Vec<(NoteId, Note)>) {
    notes.sort_by(|a, b| {
        b.1.onset
            .total_cmp(&a.1.onset)
            .then(b.1.pitch.cmp(&a.1.pitch))
    });
    let mut next_onset = [f64::INFINITY; 256];
    notes.retain_mut(|(_, note)| {
        let next = &mut next_onset[usize::from(note.pitch)];
        let has_room = *next - note.onset >= 2.0 * GAP_SECONDS;
        if has_room {
            note.offset = note
                .offset
                .max(note.onset + GAP_SECONDS)
                .min(*next - GAP_SECONDS);
            *next = note.onset;
        }
        has_room
    });
    notes.reverse();
}
