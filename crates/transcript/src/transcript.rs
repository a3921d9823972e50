//! One performance: its analysis, the user's corrections, and the notes that follow from them.

use std::collections::BTreeSet;
use std::sync::Arc;

use tasto_dsp::{Monitor, Settings};
use tasto_music::{
    Chord, Grid, Hand, Key, KeyChange, Note, NoteId, PedalSpan, TempoMap, Transcription,
};

use crate::analysis::{Analysis, AnalysisInputs, AnalysisOptions};
use crate::arrangement::{ArrangedNote, Arrangement, Basis, Placement};
use crate::corrections::Corrections;
use crate::edit::{Drag, Edit};
use crate::history::History;
use crate::rendering::{Rendering, note_filters};
use crate::source::Source;

/// Times count from the start of its recording. Cloning is cheap.
///
/// Changing it is quick too, since what it shows follows only at the next [`Transcript::render`].
/// An export is always up to date.
#[derive(Clone)]
pub struct Transcript {
    /// The title of its exports.
    pub name: String,
    /// Its length, and its place under the click.
    pub placement: Placement,
    /// `None` until the recording has been analysed.
    pub analysis: Option<Arc<Analysis>>,
    filters: Settings,
    history: History<Corrections, Drag>,
    pub(crate) rendering: Arc<Rendering>,
}

impl Transcript {
    /// With no analysis yet.
    pub fn new(name: String, placement: Placement, corrections: Corrections) -> Self {
        let (history, filters) = (History::new(corrections), Settings::default());
        let arrangement = Arrangement::new(Basis {
            placement,
            analysis: None,
            corrections: Arc::clone(history.current()),
        });
        Self {
            name,
            placement,
            analysis: None,
            filters,
            history,
            rendering: Arc::new(Rendering::new(Arc::new(arrangement), filters)),
        }
    }

    /// Of a piano's recording, with every default. It is read to its end, and ready to show.
    pub fn of<S: Source>(name: &str, source: &mut S) -> Result<Self, S::Error> {
        let (inputs, options) = (AnalysisInputs::default(), AnalysisOptions::default());
        let (corrections, monitor) = (Corrections::default(), Monitor::default());
        let (analysis, seconds) =
            Analysis::of(source, &inputs, &options, &corrections.beat_hints, &monitor)?;
        let mut transcript = Self::from_analysis(name, analysis, seconds, corrections);
        transcript.render();
        Ok(transcript)
    }

    /// Of a recording that lasts this long, with no host.
    pub fn from_analysis(
        name: &str,
        analysis: Analysis,
        seconds: f64,
        corrections: Corrections,
    ) -> Self {
        let placement = Placement {
            seconds,
            ..Placement::default()
        };
        let analysis = Some(Arc::new(analysis));
        Self {
            analysis,
            ..Self::new(name.to_owned(), placement, corrections)
        }
    }

    /// Of notes that are known, and any bars that a host had under them.
    pub fn from_notes(name: &str, music: Transcription, host: Option<Grid>) -> Self {
        let seconds = music.notes.iter().map(|it| it.offset).fold(0.0, f64::max);
        let has_host_tempo = host.is_some();
        let corrections = host.map(Corrections::with_click).unwrap_or_default();
        let mut transcript =
            Self::from_analysis(name, Analysis::of_notes(music), seconds, corrections);
        transcript.placement.has_host_tempo = has_host_tempo;
        transcript
    }

    /// As they stand after the last edit.
    pub fn corrections(&self) -> &Corrections {
        self.history.current()
    }

    /// Makes a step that can be undone. Returns whether it changed anything.
    pub fn edit(&mut self, edit: Edit) -> bool {
        let before = Arc::clone(self.history.current());
        edit.apply(&mut self.history, &self.rendering);
        before != *self.history.current()
    }

    /// Takes on other corrections, as a step that can be undone.
    pub fn set_corrections(&mut self, corrections: Corrections) {
        self.history.commit(corrections, None);
    }

    /// Changes the corrections, with no step to undo.
    pub fn amend(&mut self, change: impl FnOnce(&mut Corrections)) {
        self.history.amend(change);
    }

    /// Whether [`Edit::Undo`] would do anything.
    pub fn can_undo(&self) -> bool {
        self.history.can_undo()
    }

    /// Whether [`Edit::Redo`] would.
    pub fn can_redo(&self) -> bool {
        self.history.can_redo()
    }

    /// The ID that the next added note will have.
    pub fn unused_note_id(&self) -> NoteId {
        self.corrections().edits.unused_id()
    }

    /// Chooses among the detected notes by this sensitivity, minimum duration and key range.
    pub fn filter_by(&mut self, settings: &Settings) {
        self.filters = note_filters(settings);
    }

    /// Whether it shows what it holds, and has been filtered by these settings.
    pub fn is_rendered(&self, settings: &Settings) -> bool {
        self.filters == note_filters(settings) && self.fits(&self.rendering)
    }

    /// Brings what it shows up to date. The time that this takes grows with the number of notes.
    pub fn render(&mut self) {
        if !self.fits(&self.rendering) {
            let (mut arrangement, basis) = (Arc::clone(&self.rendering.arrangement), self.basis());
            if !arrangement.basis.is(&basis) {
                arrangement = Arc::new(Arrangement::new(basis));
            }
            self.rendering = Arc::new(Rendering::new(arrangement, self.filters));
        }
    }

    /// Takes over what a clone shows, and its filters, unless this has changed since. Returns whether
    /// it did.
    pub fn adopt_rendering(&mut self, clone: &Self) -> bool {
        let fits = clone.rendering.arrangement.basis.is(&self.basis());
        if fits {
            (self.filters, self.rendering) =
                (clone.rendering.filters, Arc::clone(&clone.rendering));
        }
        fits
    }

    fn fits(&self, rendering: &Rendering) -> bool {
        rendering.filters == self.filters && rendering.arrangement.basis.is(&self.basis())
    }

    fn basis(&self) -> Basis {
        Basis {
            placement: self.placement,
            analysis: self.analysis.clone(),
            corrections: Arc::clone(self.history.current()),
        }
    }
}

/// What it shows.
impl Transcript {
    /// What is played and exported.
    pub fn music(&self) -> &Transcription {
        &self.rendering.music
    }

    /// What is drawn. Two that lie on one another are both here, though they sound as one.
    pub fn notes(&self) -> impl Iterator<Item = (NoteId, &Note)> {
        self.rendering.drawn.iter().map(|it| (it.id, &it.note))
    }

    /// For each of [`Transcript::notes`].
    pub fn hands(&self) -> impl Iterator<Item = Hand> {
        self.rendering.drawn.iter().map(|it| it.hand)
    }

    /// The notes that a higher sensitivity would bring.
    pub fn doubtful_notes(&self) -> impl Iterator<Item = (NoteId, &Note)> {
        self.rendering.doubtful.iter().map(|it| (it.id, &it.note))
    }

    /// For a player that chooses among them as it goes: every note that some settings let through,
    /// in onset order, and the pedal.
    pub fn possible_notes(&self) -> (Arc<[ArrangedNote]>, Arc<[PedalSpan]>) {
        let Arrangement { notes, pedal, .. } = &*self.rendering.arrangement;
        (Arc::clone(notes), Arc::clone(pedal))
    }

    /// The one that holds longest.
    pub fn key(&self) -> Option<Key> {
        KeyChange::main_key(&self.rendering.arrangement.keys, self.placement.seconds)
    }

    /// Empty while they are switched off.
    pub fn chords(&self) -> &[Chord] {
        let arrangement = &self.rendering.arrangement;
        match arrangement.basis.corrections.switches.chords {
            true => &arrangement.chords,
            false => &[],
        }
    }

    /// The beats that were found, as the user counts them. `None` while they are switched off.
    pub fn tempo_map(&self) -> Option<&TempoMap> {
        self.rendering.arrangement.tempo_map()
    }

    /// The bars to draw and to quantise to: those that were found, or else the click's.
    pub fn grid(&self) -> &Grid {
        &self.rendering.arrangement.grid
    }

    /// Whether neither a host nor the analysis has given it a tempo.
    pub fn needs_tempo(&self) -> bool {
        !self.placement.has_host_tempo && self.tempo_map().is_none()
    }

    /// The bar at which an export of this selection belongs.
    pub fn first_bar(&self, selection: &BTreeSet<NoteId>) -> i64 {
        let from = self.selection_start(selection).unwrap_or(0.0);
        self.grid().bar_number(self.grid().curve.quarters_at(from))
    }

    /// The onset of the first selected note.
    pub(crate) fn selection_start(&self, selection: &BTreeSet<NoteId>) -> Option<f64> {
        let first = self.notes().find(|(id, _)| selection.contains(id));
        first.map(|(_, note)| note.onset)
    }
}
