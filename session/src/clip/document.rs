//! One clip: its audio, its analysis, the user's corrections, and the notes that follow from them.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use tasto_dsp::{Analysis, Settings};
use tasto_music::{
    Chord, Counting, GAP_SECONDS, Grid, Note, NoteId, Piece, Quantise, TempoMap, Transcription,
    resolve_overlaps,
};

use super::corrections::{ClipEdit, Corrections, Drag};
use super::history::History;
use super::recipe::{Method, Recipe};
use crate::clip_audio::ClipAudio;

/// Tells a clip from every other in this process, so that no edit reaches the wrong one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ClipId(u64);

/// Where a clip lies, and what its audio looks like. This never changes.
#[derive(Clone)]
pub(super) struct Outline {
    pub name: String,
    pub start: f64,
    pub seconds: f64,
    pub peaks: Arc<[u8]>,
    pub has_host_tempo: bool,
}

/// Times count from the start of its audio. Cloning is cheap.
#[derive(Clone)]
pub struct Clip {
    id: ClipId,
    pub(super) outline: Outline,
    /// It is not saved with a project.
    pub(crate) audio: Option<Arc<ClipAudio>>,
    pub(super) analysis: Option<Arc<Analysis>>,
    /// What `analysis` was made by.
    recipe: Recipe,
    /// The last analysis by each other model, so that going back to it takes no time. Not saved.
    cache: Vec<(Recipe, Arc<Analysis>)>,
    history: History<Corrections, Drag>,
    rendering: Arc<Rendering>,
    /// What `rendering` was made with; `None` when it is out of date.
    rendered_with: Option<Settings>,
}

/// What follows from the analysis, the settings and the corrections.
struct Rendering {
    /// The beats of the analysis, as the user counts them.
    tempo_map: Option<TempoMap>,
    host_grid: Grid,
    /// In onset order.
    music: Arc<Transcription>,
    /// For each of `music.notes`.
    ids: Vec<NoteId>,
}

impl Clip {
    /// With neither audio nor an analysis.
    pub(super) fn new(outline: Outline, corrections: Corrections) -> Self {
        static CLIPS: AtomicU64 = AtomicU64::new(0);
        Self {
            id: ClipId(CLIPS.fetch_add(1, Relaxed)),
            rendering: Arc::new(Rendering::empty(&outline, &corrections)),
            rendered_with: None,
            outline,
            audio: None,
            analysis: None,
            recipe: Recipe::default(),
            cache: Vec::new(),
            history: History::new(corrections),
        }
    }

    /// `start` and `host_grid` are on the host's timeline.
    pub(super) fn from_audio(
        name: String,
        audio: ClipAudio,
        start: f64,
        host_grid: Grid,
        has_host_tempo: bool,
    ) -> Self {
        let (seconds, peaks) = (audio.seconds(), audio.peaks().into());
        let outline = Outline {
            name,
            start,
            seconds,
            peaks,
            has_host_tempo,
        };
        Self {
            audio: Some(Arc::new(audio)),
            ..Self::new(outline, Corrections::none(host_grid))
        }
    }

    pub fn id(&self) -> ClipId {
        self.id
    }

    pub fn name(&self) -> &str {
        &self.outline.name
    }

    /// Where the audio begins on the host's timeline.
    pub fn start(&self) -> f64 {
        self.outline.start
    }

    /// The length of the audio.
    pub fn seconds(&self) -> f64 {
        self.outline.seconds
    }

    /// The waveform, at [`PEAKS_PER_SECOND`](super::PEAKS_PER_SECOND).
    pub fn peaks(&self) -> &[u8] {
        &self.outline.peaks
    }

    pub fn has_audio(&self) -> bool {
        self.audio.is_some()
    }

    /// Whether neither a host nor the analysis has given it a tempo.
    pub fn needs_tempo(&self) -> bool {
        !self.outline.has_host_tempo && self.tempo_map().is_none()
    }

    pub fn is_analysed(&self) -> bool {
        self.analysis.is_some()
    }

    pub fn recipe(&self) -> &Recipe {
        &self.recipe
    }

    /// Whether there is an analysis by this recipe, or the audio to make one.
    pub fn can_follow(&self, recipe: &Recipe) -> bool {
        self.has_audio() || self.recipe.is_like(recipe)
    }

    pub fn music(&self) -> &Arc<Transcription> {
        &self.rendering.music
    }

    pub fn notes(&self) -> impl Iterator<Item = (NoteId, &Note)> {
        self.rendering.ids.iter().copied().zip(&self.music().notes)
    }

    pub fn chords(&self) -> &[Chord] {
        self.analysis.as_deref().map_or(&[], Analysis::chords)
    }

    pub fn periods(&self) -> &[f64] {
        self.analysis.as_deref().map_or(&[], Analysis::periods)
    }

    pub fn tempo_map(&self) -> Option<&TempoMap> {
        self.rendering.tempo_map.as_ref()
    }

    /// The bars to draw and to quantise to: those that were found, or else the host's.
    pub fn grid(&self) -> &Grid {
        self.rendering.grid()
    }

    pub fn counting(&self) -> Counting {
        self.corrections().counting
    }

    pub fn quantise(&self) -> Quantise {
        self.corrections().quantise
    }

    pub fn can_undo(&self) -> bool {
        self.history.can_undo()
    }

    pub fn can_redo(&self) -> bool {
        self.history.can_redo()
    }

    /// The bar at which an export of this selection belongs.
    pub fn first_bar(&self, selection: &BTreeSet<NoteId>) -> i64 {
        let from = self.selection_start(selection).unwrap_or(0.0);
        self.grid().bar_number(self.grid().curve.quarters_at(from))
    }

    /// The selected notes with the pedal and chords under them, or everything if none are selected.
    pub(crate) fn export(&self, selection: &BTreeSet<NoteId>) -> Option<Piece> {
        let chosen = self
            .notes()
            .filter(|(id, _)| selection.is_empty() || selection.contains(id));
        let notes: Vec<Note> = chosen.map(|(_, note)| *note).collect();
        if notes.is_empty() {
            return None;
        }
        let mut piece = Piece::new(
            self.name(),
            Transcription::new(notes, self.music().pedal.clone()),
        );
        piece.chords = self.chords().to_vec();
        piece.tempo_map = self.tempo_map().cloned();
        let from = self.selection_start(selection);
        if from.is_some() {
            piece.trim_to_notes();
        }
        match piece.tempo_map {
            Some(_) => {
                piece.from_seconds = from.map_or(0.0, |from| self.grid().bar_start_seconds(from))
            }
            None => piece.fit_to_host(self.grid(), from.unwrap_or(0.0)),
        }
        Some(piece)
    }

    pub(super) fn corrections(&self) -> &Corrections {
        self.history.current()
    }

    pub(super) fn edit(&mut self, edit: ClipEdit) {
        edit.apply(&mut self.history);
        self.rendered_with = None;
    }

    /// Takes up a recipe, and returns whether an analysis by it was at hand.
    pub(super) fn recall(&mut self, recipe: &Recipe) -> bool {
        if !self.is_analysed() || self.recipe.is_like(recipe) {
            self.recipe = recipe.clone();
            self.rendered_with = None;
            return self.is_analysed();
        }
        let Some(place) = self.cache.iter().position(|(old, _)| old.is_like(recipe)) else {
            return false;
        };
        let (_, analysis) = self.cache.swap_remove(place);
        self.set_analysis(recipe.clone(), analysis);
        true
    }

    pub(super) fn set_analysis(&mut self, recipe: Recipe, analysis: Arc<Analysis>) {
        let old_recipe = std::mem::replace(&mut self.recipe, recipe);
        if let Some(old) = self.analysis.replace(analysis) {
            // A hint says how to count.
            if old_recipe.tempo_hint != self.recipe.tempo_hint {
                self.history.amend(|now| now.counting.doublings = 0);
            }
            self.cache
                .retain(|(older, _)| older.method.model() != old_recipe.method.model());
            self.cache.push((old_recipe, old));
        }
        self.rendered_with = None;
    }

    pub(super) fn is_rendered_with(&self, settings: &Settings) -> bool {
        self.rendered_with == Some(note_filters(settings))
    }

    /// Brings the notes and the bars up to date.
    pub(super) fn render(&mut self, settings: &Settings) {
        let (settings, corrections) = (note_filters(settings), self.corrections());
        let mut rendering = Rendering::empty(&self.outline, corrections);
        if let Some(analysis) = &self.analysis {
            rendering.tempo_map = analysis
                .tempo_map()
                .map(|found| corrections.counting.apply(found));
            let found = analysis.transcription(&settings);
            let (detected, pedal) = match self.recipe.method {
                Method::SoundingNotes => (found.sounding_notes(), Vec::new()),
                _ => (found.notes, found.pedal),
            };
            let mut notes: Vec<_> = (detected.into_iter())
                .filter_map(|note| corrections.edits.apply(note, self.seconds()))
                .map(|(id, note)| (id, corrections.quantise.note(note, rendering.grid())))
                .collect();
            resolve_overlaps(&mut notes, |(_, note)| note, GAP_SECONDS);
            let (ids, notes) = notes.into_iter().unzip();
            (rendering.ids, rendering.music) = (ids, Arc::new(Transcription::new(notes, pedal)));
        }
        (self.rendering, self.rendered_with) = (Arc::new(rendering), Some(settings));
    }

    /// The onset of the first selected note.
    fn selection_start(&self, selection: &BTreeSet<NoteId>) -> Option<f64> {
        let first = self.notes().find(|(id, _)| selection.contains(id));
        first.map(|(_, note)| note.onset)
    }
}

impl Rendering {
    fn empty(outline: &Outline, corrections: &Corrections) -> Self {
        let mut host_grid = Grid::clone(&corrections.host_grid);
        host_grid.curve.delay(-outline.start);
        Self {
            tempo_map: None,
            host_grid,
            music: Arc::default(),
            ids: Vec::new(),
        }
    }

    fn grid(&self) -> &Grid {
        self.tempo_map
            .as_ref()
            .map_or(&self.host_grid, TempoMap::grid)
    }
}

/// The settings that choose among an analysis's notes. Automating the others must not restart the
/// playback.
fn note_filters(live: &Settings) -> Settings {
    let mut settings = Settings::default();
    settings.sensitivity = live.sensitivity;
    settings.min_duration_ms = live.min_duration_ms;
    settings.lowest_pitch = live.lowest_pitch;
    settings.highest_pitch = live.highest_pitch;
    settings
}
