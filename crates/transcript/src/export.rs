//! From a transcript to what goes into a file.

use std::collections::BTreeSet;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tasto_music::score::Score;
use tasto_music::{
    Chord, Division, GAP_SECONDS, NoteId, Piece, Quantise, Transcription, resolve_overlaps,
};
use tasto_theory::SheetOptions;

use crate::arrangement::ArrangedNote;
use crate::sheet;
use crate::transcript::Transcript;

/// Enough to tell a key by.
const OPENING_NOTES: usize = 300;

/// How a transcript is written.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ExportFormat {
    /// Sheet music in place of MIDI.
    pub is_sheet: bool,
    /// For MIDI: a track for each hand.
    pub splits_hands: bool,
    /// For MIDI: the chords as notes, on a track of their own.
    pub has_chord_track: bool,
    /// For sheet music.
    pub sheet: SheetOptions,
}

/// All that goes into one file.
pub struct Export {
    /// The notes as they are shown. They have their hands if the format needs those.
    pub piece: Piece,
    /// Where each of the piece's notes came from.
    pub origins: Vec<ArrangedNote>,
    /// Their page, if the format is sheet music.
    pub score: Option<Score>,
    /// Where the playing does not fit what the user gave.
    pub warning: Option<String>,
}

impl Transcript {
    /// All of it. Findings that the format needs are made first, which takes a moment.
    pub fn export(&self, format: &ExportFormat) -> Export {
        self.export_selection(&BTreeSet::new(), format)
    }

    /// These notes, with the pedal and the chords under them, from the bar of the first. If none
    /// are selected, all are.
    pub fn export_selection(&self, selection: &BTreeSet<NoteId>, format: &ExportFormat) -> Export {
        let has_hands = format.is_sheet || format.splits_hands;
        let whole = self.with_findings(has_hands);
        let (played, origins) = whole.played(selection);
        let mut piece = whole.in_bars(played, selection);
        let page = format.is_sheet.then(|| whole.page(selection, format.sheet));
        let (score, warning) = page.map_or((None, None), |(score, warning)| (Some(score), warning));
        if format.has_chord_track {
            piece.chord_track = piece.chords.iter().flat_map(Chord::notes).collect();
        }
        // The page has a switch of its own for them.
        piece.chords.retain(|_| whole.corrections().switches.chords);
        piece.hands.retain(|_| has_hands);
        Export {
            piece,
            origins,
            score,
            warning,
        }
    }

    /// MIDI for a take that is saved every few seconds while it grows. Finding the keys of an hour's
    /// playing would take longer than that, so a long take gets those of its opening.
    pub fn export_so_far(mut self) -> Export {
        if let Some(analysis) = &mut self.analysis {
            Arc::make_mut(analysis).assume_keys_of_opening(OPENING_NOTES);
        }
        self.export(&ExportFormat::default())
    }

    /// Takes a piece on the recording's clock to that of the file for this selection.
    pub(crate) fn in_bars(&self, mut piece: Piece, selection: &BTreeSet<NoteId>) -> Piece {
        let (arrangement, grid) = (&self.rendering.arrangement, self.grid());
        let from = self.selection_start(selection);
        if let Some(straightening) = self.straightening_of(selection) {
            piece.straighten(grid, &straightening);
        } else if let Some(beats) = self.tempo_map().or(arrangement.click_beats.as_ref()) {
            // A file that began at a bar line would no longer line up with its recording.
            piece.tempo_map = Some(beats.clone());
            piece.from_seconds = from.map_or(0.0, |from| grid.bar_start_seconds(from));
            let click = &arrangement.click;
            (piece.tempo, piece.metre) = (click.curve.tempo_at(0.0), click.metre_at(0.0));
        } else {
            piece.fit_to_host(grid, from.unwrap_or(0.0));
        }
        piece
    }

    /// It is read from the notes as they were played: quantised, a grace note would be part of a chord.
    fn page(
        &self,
        selection: &BTreeSet<NoteId>,
        mut options: SheetOptions,
    ) -> (Score, Option<String>) {
        let (corrections, mut plain) = (self.corrections(), self.clone());
        if corrections.quantise.division != Division::OFF || !corrections.switches.pedal {
            plain.amend(|it| (it.quantise, it.switches.pedal) = (Quantise::default(), true));
            plain.render();
        }
        let played = plain.played(selection).0;
        let shown = self.in_bars(played.clone(), selection);
        let (piece, warning) = sheet::with_bars(&self.rendering.arrangement, &shown, played);
        options.pedal &= corrections.switches.pedal;
        options.grid = corrections.quantise.division;
        let mut score = tasto_theory::write_score(&piece, &options);
        let (title, composer) = (
            corrections.heading.title.trim(),
            corrections.heading.composer.trim(),
        );
        if !title.is_empty() {
            score.title = title.into();
        }
        score.composer = composer.into();
        (score, warning)
    }

    fn with_findings(&self, has_hands: bool) -> Self {
        let (mut whole, hints) = (self.clone(), &self.corrections().beat_hints);
        if let Some(analysis) = whole.analysis.as_mut().filter(|it| !it.is_complete(hints)) {
            let analysis = Arc::make_mut(analysis);
            analysis.find_harmony(hints, None);
            if has_hands {
                analysis.find_hands();
            }
        }
        whole.render();
        whole
    }

    /// On the recording's own clock, with no bars yet.
    fn played(&self, selection: &BTreeSet<NoteId>) -> (Piece, Vec<ArrangedNote>) {
        let (drawn, arrangement) = (self.rendering.drawn.iter(), &self.rendering.arrangement);
        let chosen = drawn.filter(|it| selection.is_empty() || selection.contains(&it.id));
        let mut chosen = Vec::from_iter(chosen.copied());
        resolve_overlaps(&mut chosen, |it| &mut it.note, GAP_SECONDS);
        let mut piece = Piece::new(&self.name, Transcription::default());
        if !chosen.is_empty() {
            (piece.music.notes, piece.hands) = chosen.iter().map(|it| (it.note, it.hand)).unzip();
            piece.music.pedal = arrangement.pedal.to_vec();
            piece.chords = arrangement.chords.clone();
        }
        piece.keys = arrangement.keys.clone();
        if !selection.is_empty() {
            piece.trim_to_notes();
        }
        (piece, chosen)
    }
}
