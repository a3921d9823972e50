//! Bounce in place: audio from the timeline or a file, its analysis, and the notes as edited.

mod counting;
mod desk;
mod edits;
mod export;
mod grid;
mod jobs;
mod recipe;
mod recording;

use std::collections::BTreeSet;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tasto_dsp::{Analysis, Chord, Note, Settings, TempoMap, Transcription};

pub(crate) use counting::Counting;
#[cfg(test)]
pub(crate) use desk::Shortfall;
pub(crate) use desk::{Activity, ClipDesk};
pub(crate) use edits::{Edits, NoteId};
pub(crate) use export::Export;
pub(crate) use grid::{Grid, TEMPOS};
pub(crate) use jobs::ClipSource;
pub(crate) use recipe::{Guide, Model, Recipe};
use recording::LONGEST_MINUTES;
pub(crate) use recording::{PEAKS_PER_SECOND, Recording};

use crate::Error;
use crate::state::Base64;

/// Two notes of one key are kept this far apart, and no note is shorter.
const GAP_SECONDS: f64 = 0.005;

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
    /// The host's bars.
    pub grid: Grid,
    pub peaks: Vec<u8>,
    /// The audio is not saved with a project.
    pub source: Option<Arc<Recording>>,
    analysis: Option<Analysis>,
    /// What `analysis` was made by.
    recipe: Recipe,
    /// The last analysis by each other model, so that going back to it takes no time. Not saved.
    set_aside: Vec<(Recipe, Analysis)>,
    counting: Counting,
    /// The beats of `analysis` as the user counts them, and the same as a grid.
    found_beats: Option<(TempoMap, Grid)>,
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
    #[serde(flatten)]
    recipe: Recipe,
    #[serde(default)]
    counting: Counting,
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
            recipe: Recipe::default(),
            set_aside: Vec::new(),
            counting: Counting::default(),
            found_beats: None,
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
            recipe: self.recipe.clone(),
            counting: self.counting,
            quantise: self.quantise,
            edits: self.edits.to_stored(),
        })
    }

    pub fn from_stored(stored: StoredClip) -> Result<Self, Error> {
        let is_sound = stored.grid.is_sound()
            && stored.start.abs() < 1e9
            && stored.seconds > 0.0
            && stored.seconds <= 60.0 * LONGEST_MINUTES as f64
            && stored.counting.is_sound()
            && (0.0..=1.0).contains(&stored.quantise.strength);
        if !is_sound {
            return Err(Error::new("the clip is damaged"));
        }
        let mut clip = Self {
            analysis: Some(Analysis::from_bytes(&stored.analysis.0)?),
            recipe: stored.recipe,
            quantise: stored.quantise,
            edits: Edits::from_stored(stored.edits),
            ..Self::blank(
                stored.name,
                stored.start,
                stored.seconds,
                stored.grid,
                stored.peaks.0,
            )
        };
        clip.set_counting(stored.counting);
        Ok(clip)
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

    pub fn recipe(&self) -> &Recipe {
        &self.recipe
    }

    /// Whether there is an analysis by this recipe, or the audio to make one.
    pub fn can_follow(&self, recipe: &Recipe) -> bool {
        self.source.is_some() || self.recipe.is_like(recipe)
    }

    /// Takes up a recipe, and returns whether an analysis by it was at hand.
    fn recall(&mut self, recipe: &Recipe) -> bool {
        if !self.is_analysed() || self.recipe.is_like(recipe) {
            self.recipe = recipe.clone();
            self.made_with = None;
            return self.is_analysed();
        }
        let Some(place) = self
            .set_aside
            .iter()
            .position(|(old, _)| old.is_like(recipe))
        else {
            return false;
        };
        let (_, analysis) = self.set_aside.swap_remove(place);
        self.adopt(recipe.clone(), analysis);
        true
    }

    fn adopt(&mut self, recipe: Recipe, analysis: Analysis) {
        // A hint says how to count.
        if recipe.tempo_hint != self.recipe.tempo_hint {
            self.counting.doublings = 0;
        }
        let old_recipe = std::mem::replace(&mut self.recipe, recipe);
        if let Some(old) = self.analysis.replace(analysis) {
            let engine = old_recipe.model.engine();
            self.set_aside
                .retain(|(older, _)| older.model.engine() != engine);
            self.set_aside.push((old_recipe, old));
        }
        self.set_counting(self.counting);
    }

    pub fn counting(&self) -> Counting {
        self.counting
    }

    pub fn set_counting(&mut self, counting: Counting) {
        self.counting = counting;
        let found = self.analysis.as_ref().and_then(Analysis::tempo_map);
        self.found_beats = found.map(|found| {
            let map = counting.apply(found);
            let grid = Grid::found(&map, self.start);
            (map, grid)
        });
        self.made_with = None;
    }

    pub fn tempo_map(&self) -> Option<&TempoMap> {
        self.found_beats.as_ref().map(|(map, _)| map)
    }

    /// The bars to draw and to quantise to: those that were found, or else the host's.
    pub fn bars(&self) -> &Grid {
        self.found_beats
            .as_ref()
            .map_or(&self.grid, |(_, grid)| grid)
    }

    pub fn chords(&self) -> &[Chord] {
        self.analysis.as_ref().map_or(&[], Analysis::chords)
    }

    pub fn periods(&self) -> &[f64] {
        self.analysis.as_ref().map_or(&[], Analysis::periods)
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
        let (detected, pedal) = match self.recipe.model {
            Model::SoundingNotes => (found.sounding_notes(), Vec::new()),
            _ => (found.notes, found.pedal),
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
            .bars()
            .snap(self.start + note.onset, 4.0 / f64::from(division))
            - self.start;
        let shift = ((line - note.onset) * f64::from(strength)).max(-note.onset);
        Note {
            onset: note.onset + shift,
            offset: note.offset + shift,
            ..note
        }
    }

    /// The onset of the first selected note.
    fn selection_start(&self, selection: &BTreeSet<NoteId>) -> Option<f64> {
        let first = self.notes().find(|(id, _)| selection.contains(id));
        first.map(|(_, note)| note.onset)
    }

    /// The bar at which an export belongs.
    pub fn first_bar(&self, selection: &BTreeSet<NoteId>) -> i64 {
        let from = self.start + self.selection_start(selection).unwrap_or(0.0);
        self.bars().bar_number(self.bars().beats_at(from))
    }

    /// The selected notes with the pedal and chords under them, or everything if none are selected.
    pub fn export(&self, selection: &BTreeSet<NoteId>) -> Option<Export> {
        let chosen = self
            .notes()
            .filter(|(id, _)| selection.is_empty() || selection.contains(id));
        let notes: Vec<Note> = chosen.map(|(_, note)| *note).collect();
        let until = notes.iter().map(|note| note.offset).reduce(f64::max)?;
        let (mut pedal, mut chords) = (self.music.pedal.clone(), self.chords().to_vec());
        let from = self.selection_start(selection);
        if let Some(from) = from {
            pedal.retain(|span| span.up > from && span.down < until);
            chords.retain(|chord| chord.end > from && chord.start < until);
        }
        let export = Export::unplaced(&self.name, Transcription::new(notes, pedal), chords);
        Some(match &self.found_beats {
            Some((map, grid)) => {
                let bar_line = |seconds: f64| {
                    grid.seconds_at(grid.bar_start(grid.beats_at(self.start + seconds)))
                        - self.start
                };
                export.with_tempo_map(map, from.map_or(0.0, bar_line))
            }
            None => export.on_grid(&self.grid, self.start, from.unwrap_or(0.0)),
        })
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
