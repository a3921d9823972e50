//! All that the user has said about a clip, and the edits that change it.

use std::collections::BTreeSet;
use std::sync::Arc;

use tasto_music::{Counting, Edits, Grid, NoteId, Quantise};

use super::history::History;

#[non_exhaustive]
pub enum ClipEdit {
    Delete(BTreeSet<NoteId>),
    Move {
        notes: BTreeSet<NoteId>,
        semitones: i8,
        seconds: f64,
    },
    SetCounting(Counting),
    SetQuantise(Quantise),
    /// For a clip whose host gave no tempo.
    SetTempo(f64),
    Undo,
    Redo,
}

/// It is kept apart from the analysis, so that it holds when that changes. Cloning is cheap.
#[derive(Clone, PartialEq)]
pub(super) struct Corrections {
    pub edits: Arc<Edits>,
    pub counting: Counting,
    pub quantise: Quantise,
    /// The host's bars, on the host's timeline.
    pub host_grid: Arc<Grid>,
}

/// The controls that send a stream of edits while they are dragged.
#[derive(Clone, PartialEq)]
pub(super) enum Drag {
    Strength,
    Tempo,
}

impl Corrections {
    pub fn none(host_grid: Grid) -> Self {
        Self {
            edits: Arc::default(),
            counting: Counting::default(),
            quantise: Quantise::default(),
            host_grid: Arc::new(host_grid),
        }
    }

    /// Whether these can be used, and so whether they can be saved and loaded again.
    pub fn is_valid(&self) -> bool {
        self.host_grid.is_valid()
            && self.counting.is_valid()
            && (0.0..=1.0).contains(&self.quantise.strength)
    }
}

impl ClipEdit {
    pub(super) fn apply(self, history: &mut History<Corrections, Drag>) {
        let mut next = history.current().clone();
        let mut drag = None;
        match self {
            Self::Undo => return history.undo(),
            Self::Redo => return history.redo(),
            Self::Delete(notes) => Arc::make_mut(&mut next.edits).delete(notes),
            Self::Move {
                notes,
                semitones,
                seconds,
            } => Arc::make_mut(&mut next.edits).shift(notes, semitones, seconds),
            Self::SetCounting(counting) => next.counting = counting,
            Self::SetQuantise(quantise) => {
                drag = (quantise.division == next.quantise.division).then_some(Drag::Strength);
                next.quantise = quantise;
            }
            Self::SetTempo(tempo) => {
                drag = Some(Drag::Tempo);
                Arc::make_mut(&mut next.host_grid).curve.set_tempo(tempo);
            }
        }
        if next.is_valid() {
            history.commit(next, drag);
        }
    }
}
