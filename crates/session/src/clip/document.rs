//! One clip: its audio, its analysis, the user's corrections, and the notes that follow from them.

use std::collections::BTreeSet;
use std::sync::Arc;

use tasto_dsp::{Analysis, Settings};
use tasto_music::{
    Chord, Counting, GAP_SECONDS, Grid, Hand, Key, KeyChange, Note, NoteId, Piece, Quantise,
    TempoMap, Transcription, resolve_overlaps,
};
use tasto_theory::BeatHints;

use super::corrections::{Corrections, Switches};
use super::edit::{ClipEdit, Drag};
use super::history::History;
use super::outline::{ClipId, ClipSource, Outline, Recording};
use super::recipe::{Hearing, Recipe};
use super::rendering::{Arrangement, Rendering, note_filters};
use crate::clip_audio::ClipAudio;
use crate::link::Playback;

/// An analysis, with what it was made by and what its beats were found with.
#[derive(Clone)]
pub(super) struct Analysed {
    pub recipe: Recipe,
    pub hints: Arc<BeatHints>,
    pub analysis: Arc<Analysis>,
}

/// Times count from the start of its audio. Cloning is cheap.
#[derive(Clone)]
pub struct Clip {
    id: ClipId,
    pub(super) outline: Outline,
    /// `None` in a project of the first release, until the user has located the file.
    pub(super) source: Option<ClipSource>,
    pub(crate) audio: Option<Arc<ClipAudio>>,
    pub(super) analysis: Option<Arc<Analysis>>,
    /// What `analysis` was made by.
    recipe: Recipe,
    /// What its beats were found with.
    pub(super) counted_with: Arc<BeatHints>,
    /// What it was made with, where that is known.
    hearing: Option<Hearing>,
    /// The last analysis by each other model, so that going back to it takes no time. Not saved.
    cache: Vec<Analysed>,
    history: History<Corrections, Drag>,
    rendering: Arc<Rendering>,
    /// The analysis or the corrections have changed since `rendering` was made.
    is_stale: bool,
}

impl Clip {
    /// With neither audio nor an analysis.
    pub(super) fn new(id: ClipId, outline: Outline, corrections: Corrections) -> Self {
        let arrangement = Arrangement::new(&outline, None, &corrections);
        Self {
            id,
            rendering: Arc::new(Rendering::new(Arc::new(arrangement), &Settings::default())),
            is_stale: true,
            outline,
            source: None,
            audio: None,
            analysis: None,
            recipe: Recipe::default(),
            counted_with: Arc::default(),
            hearing: None,
            cache: Vec::new(),
            history: History::new(corrections),
        }
    }

    /// One that still needs its audio. `start` and `host_grid` are on the host's timeline.
    pub(super) fn placed(name: String, start: f64, host_grid: Grid, has_host_tempo: bool) -> Self {
        let outline = Outline {
            name,
            start,
            seconds: 1.0,
            peaks: Arc::default(),
            has_host_tempo,
        };
        Self::new(ClipId::random(), outline, Corrections::none(host_grid))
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

    /// A copy of the audio, and its sample rate.
    pub fn samples(&self) -> Option<(Vec<f32>, u32)> {
        let audio = self.audio.as_ref()?;
        Some((
            audio.blocks().flatten().copied().collect(),
            audio.sample_rate,
        ))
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

    /// What is played and exported.
    pub fn music(&self) -> &Transcription {
        &self.rendering.music
    }

    /// What is drawn. Two that lie on one another are both here, though they sound as one.
    pub fn notes(&self) -> impl Iterator<Item = (NoteId, &Note)> {
        self.rendering.drawn.iter().map(|it| (it.id, &it.note))
    }

    /// The notes that a higher sensitivity would bring.
    pub fn doubtful_notes(&self) -> impl Iterator<Item = (NoteId, &Note)> {
        self.rendering.doubtful.iter().map(|it| (it.id, &it.note))
    }

    /// The ID that the next added note will have.
    pub fn unused_note_id(&self) -> NoteId {
        self.corrections().edits.unused_id()
    }

    /// For each of [`Clip::notes`].
    pub fn hands(&self) -> impl Iterator<Item = Hand> {
        self.rendering.drawn.iter().map(|it| it.hand)
    }

    pub fn switches(&self) -> Switches {
        self.corrections().switches
    }

    pub fn beat_hints(&self) -> &Arc<BeatHints> {
        &self.corrections().beat_hints
    }

    /// The one that holds longest, and whether the user chose it.
    pub fn key(&self) -> Option<(Key, bool)> {
        let key = KeyChange::main_key(&self.rendering.arrangement.keys, self.seconds())?;
        Some((key, self.corrections().key.is_some()))
    }

    pub fn chords(&self) -> &[Chord] {
        &self.rendering.arrangement.chords
    }

    pub fn periods(&self) -> &[f64] {
        self.analysis.as_deref().map_or(&[], Analysis::periods)
    }

    pub fn tempo_map(&self) -> Option<&TempoMap> {
        self.rendering.arrangement.tempo_map.as_ref()
    }

    /// The bars to draw and to quantise to: those that were found, or else the host's.
    pub fn grid(&self) -> &Grid {
        &self.rendering.arrangement.grid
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
        let drawn = self.rendering.drawn.iter().copied();
        let mut chosen =
            Vec::from_iter(drawn.filter(|it| selection.is_empty() || selection.contains(&it.id)));
        resolve_overlaps(&mut chosen, |it| &mut it.note, GAP_SECONDS);
        let (notes, hands): (Vec<_>, _) = chosen.into_iter().map(|it| (it.note, it.hand)).unzip();
        if notes.is_empty() {
            return None;
        }
        let mut piece = Piece::new(
            self.name(),
            Transcription::new(notes, self.music().pedal.clone()),
        );
        (piece.hands, piece.keys) = (hands, self.rendering.arrangement.keys.clone());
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

    /// Returns whether it changed anything.
    pub(super) fn edit(&mut self, edit: ClipEdit) -> bool {
        let before = self.corrections().clone();
        edit.apply(&mut self.history, &self.rendering);
        let has_changed = before != *self.corrections();
        self.is_stale |= has_changed;
        has_changed
    }

    /// It must fit the outline.
    pub(super) fn set_recording(&mut self, recording: Recording) {
        if self.outline.peaks.is_empty() {
            self.outline.seconds = recording.audio.seconds();
            self.outline.peaks = recording.peaks;
        }
        (self.audio, self.source) = (Some(recording.audio), Some(recording.source));
        self.is_stale = true;
    }

    /// Takes on what differs in a saved copy of this clip. Its corrections are a step to undo.
    pub(super) fn follow(&mut self, saved: &Self) {
        if !self.has_audio() {
            self.source = saved.source.clone().or(self.source.take());
        }
        // Saved while it was being captured, it has nothing to tell.
        if saved.peaks().is_empty() {
            return;
        }
        if self.peaks().is_empty() {
            self.outline = saved.outline.clone();
        }
        match saved.analysed() {
            Some(theirs) if saved.analysis != self.analysis => self.set_analysis(theirs, None),
            Some(theirs) => (self.recipe, self.counted_with) = (theirs.recipe, theirs.hints),
            None => {}
        }
        self.history.commit(saved.corrections().clone(), None);
        self.is_stale = true;
    }

    /// Whether the analysis is known to have been made with another profile, gate or tuning.
    pub(super) fn was_heard_otherwise(&self, now: &Hearing) -> bool {
        self.hearing.as_ref().is_some_and(|then| then != now)
    }

    /// Takes up a recipe, and returns whether an analysis by it was at hand.
    pub(super) fn recall(&mut self, recipe: &Recipe) -> bool {
        if !self.is_analysed() || self.recipe.is_like(recipe) {
            self.recipe = recipe.clone();
            self.is_stale = true;
            return self.is_analysed();
        }
        let Some(place) = self.cache.iter().position(|old| old.recipe.is_like(recipe)) else {
            return false;
        };
        let (old, recipe) = (self.cache.swap_remove(place), recipe.clone());
        self.set_analysis(Analysed { recipe, ..old }, self.hearing.clone());
        true
    }

    pub(super) fn analysed(&self) -> Option<Analysed> {
        Some(Analysed {
            recipe: self.recipe.clone(),
            hints: Arc::clone(&self.counted_with),
            analysis: self.analysis.clone()?,
        })
    }

    pub(super) fn set_analysis(&mut self, new: Analysed, hearing: Option<Hearing>) {
        if let Some(old) = self.analysed() {
            self.cache
                .retain(|older| older.recipe.models() != old.recipe.models());
            self.cache.push(old);
        }
        (self.recipe, self.counted_with, self.analysis) =
            (new.recipe, new.hints, Some(new.analysis));
        if std::mem::replace(&mut self.hearing, hearing) != self.hearing {
            self.cache.clear();
        }
        self.is_stale = true;
    }

    /// Whether the analysis lacks some findings, or has beats from before the user's last hint.
    pub(super) fn needs_counting(&self) -> bool {
        let lacks = |analysis: &Arc<Analysis>| {
            !analysis.is_complete() || self.counted_with != *self.beat_hints()
        };
        self.analysis.as_ref().is_some_and(lacks)
    }

    /// Does nothing unless `old` is still the analysis.
    pub(super) fn set_findings(&mut self, old: &Arc<Analysis>, new: Analysed) {
        if self
            .analysis
            .as_ref()
            .is_some_and(|now| Arc::ptr_eq(now, old))
        {
            (self.counted_with, self.analysis) = (new.hints, Some(new.analysis));
            self.is_stale = true;
        }
    }

    /// For a new take, with no step to undo.
    pub(super) fn inherit(&mut self, switches: Switches) {
        self.history.amend(|now| now.switches = switches);
        self.is_stale = true;
    }

    pub(super) fn is_rendered_with(&self, settings: &Settings) -> bool {
        !self.is_stale && self.rendering.filters == note_filters(settings)
    }

    /// Brings the notes and the bars up to date.
    pub(super) fn render(&mut self, settings: &Settings) {
        let arrangement = match std::mem::take(&mut self.is_stale) {
            true => Arc::new(Arrangement::new(
                &self.outline,
                self.analysis.as_deref(),
                self.corrections(),
            )),
            false => Arc::clone(&self.rendering.arrangement),
        };
        self.rendering = Arc::new(Rendering::new(arrangement, settings));
    }

    /// As last rendered, with no cue.
    pub(super) fn playback(&self) -> Playback {
        let Arrangement { notes, pedal, .. } = &*self.rendering.arrangement;
        let ends = notes.iter().map(|it| it.note.offset);
        Playback {
            take: self.id.0,
            span: self.start()..self.start() + ends.fold(self.seconds(), f64::max),
            notes: Arc::clone(notes),
            pedal: Arc::clone(pedal),
            audio: self.audio.clone(),
            cue: None,
        }
    }

    /// The onset of the first selected note.
    fn selection_start(&self, selection: &BTreeSet<NoteId>) -> Option<f64> {
        let first = self.notes().find(|(id, _)| selection.contains(id));
        first.map(|(_, note)| note.onset)
    }
}
