//! One performance: its analysis, the user's corrections, and the notes that follow from them.

use std::collections::BTreeSet;
use std::sync::Arc;

use tasto_dsp::{Monitor, Settings};
use tasto_music::{
    Chord, Grid, Hand, Key, KeyChange, Note, NoteId, PedalSpan, Straightening, TempoMap,
    Transcription,
};

use crate::analysis::{Analysis, AnalysisInputs, AnalysisOptions};
use crate::arrangement::{ArrangedNote, Arrangement, Basis, Placement};
use crate::corrections::Corrections;
use crate::edit::{Drag, Edit};
use crate::history::History;
use crate::passage::Passage;
use crate::rendering::{Rendering, note_filters};
use crate::source::Source;

/// On real recordings, about half of the notes of this confidence are right.
const EVEN: f32 = 0.6;
/// Further from that, few are wrongly found or wrongly left out.
const UNSURE: f32 = 0.3;

/// Times count from the start of its recording. Cloning is cheap.
///
/// Changing it is quick too, since what it shows follows only at the next [`Transcript::render`].
/// An export is always up to date.
#[derive(Clone)]
pub struct Transcript {
    /// That of its recording, which its exports bear.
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
        let (seconds, has_host_tempo) = (music.end(), host.is_some());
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

    /// The user's, or else its name.
    pub fn title(&self) -> &str {
        match &*self.corrections().heading.title {
            "" => &self.name,
            given => given,
        }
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

    /// These notes, for [`Edit::Paste`]. `None` if it shows none of them.
    pub fn copy(&self, selection: &BTreeSet<NoteId>) -> Option<Passage> {
        Passage::of(&self.rendering, selection)
    }

    /// The time at which a passage that was copied from it would follow on from itself.
    pub fn end_of(&self, passage: &Passage) -> f64 {
        passage.next_start(&self.rendering.arrangement)
    }

    /// The IDs that its notes will have if it is pasted next.
    pub fn ids_for(&self, passage: &Passage) -> BTreeSet<NoteId> {
        self.corrections().edits.unused_ids(passage.len()).collect()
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

    /// Whether it is known to show just what the other does.
    pub fn shows_the_same_as(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.rendering, &other.rendering)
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
    /// The length of its recording, or more where notes have been put after the end.
    pub fn seconds(&self) -> f64 {
        self.rendering.seconds
    }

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

    /// The notes that the detector was unsure of, shown or not, the least sure first.
    /// One that the user has changed or taken in is not among them.
    pub fn unsure_notes(&self) -> Vec<NoteId> {
        let all = self.rendering.drawn.iter().chain(&self.rendering.doubtful);
        let sureness = |note: &ArrangedNote| (note.confidence().unwrap_or(1.0) - EVEN).abs();
        let mut unsure = Vec::from_iter(all.filter(|it| sureness(it) < UNSURE));
        unsure.sort_by(|a, b| sureness(a).total_cmp(&sureness(b)));
        unsure.iter().map(|it| it.id).collect()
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

    /// `None` unless the playing is put at one tempo.
    pub fn straightening(&self) -> Option<&Arc<Straightening>> {
        self.rendering.straightening.as_ref()
    }

    /// Likewise, for an export of this selection.
    pub(crate) fn straightening_of(&self, selection: &BTreeSet<NoteId>) -> Option<Straightening> {
        match self.selection_start(selection) {
            Some(first) => self.rendering.arrangement.straightening(first),
            None => self.straightening().map(Arc::as_ref).cloned(),
        }
    }

    /// Where on the host's timeline its notes are counted from. Straightened, they begin at the
    /// host's bar line that is nearest to their first.
    pub fn start_on_host(&self) -> f64 {
        let Some(straight) = self.straightening() else {
            return self.placement.start;
        };
        let (click, line) = (&self.corrections().click, self.host_line(straight));
        let seconds = click.curve.seconds_at(line);
        match click.curve.tempo_at(seconds) == straight.tempo {
            true => seconds,
            // The project has been given another tempo since.
            false => line * 60.0 / straight.tempo,
        }
    }

    /// In the host's quarter notes.
    fn host_line(&self, straight: &Straightening) -> f64 {
        let click = &self.rendering.arrangement.click;
        let place = click.curve.quarters_at(straight.played_seconds(0.0));
        click.bar_start(place.max(0.0) + click.bar_quarters(place) / 2.0)
    }

    /// The bar at which an export of this selection belongs. A selection's is one of those that
    /// are shown.
    pub fn first_bar(&self, selection: &BTreeSet<NoteId>) -> i64 {
        let (grid, click) = (self.grid(), &self.rendering.arrangement.click);
        let from = self.selection_start(selection);
        match (self.straightening_of(selection), from) {
            (Some(straight), None) => click.bar_number(self.host_line(&straight)),
            (Some(straight), Some(_)) => grid.bar_number(straight.first_line),
            (None, _) => grid.bar_number(grid.curve.quarters_at(from.unwrap_or(0.0))),
        }
    }

    /// The onset of the first selected note.
    pub(crate) fn selection_start(&self, selection: &BTreeSet<NoteId>) -> Option<f64> {
        let first = self.notes().find(|(id, _)| selection.contains(id));
        first.map(|(_, note)| note.onset)
    }
}
