//! Notes on their way out of a session.

use std::collections::BTreeSet;
use std::sync::Arc;

use tasto_music::{NoteId, Piece};
use tasto_transcript::{Export, ExportFormat, Transcript};

use crate::live_log::Extent;
use crate::storage::{PlayedTake, transcript_of};

/// Which notes to export.
pub enum ExportScope {
    /// What was played live.
    Live(Extent),
    /// A live take from the takes folder.
    Played(Arc<PlayedTake>),
    /// These notes of the clip, or all if there are none.
    Clip(BTreeSet<NoteId>),
}

/// Notes as they were at one moment. It holds no lock, so any thread can take its time over them.
pub struct Exportable {
    transcript: Transcript,
    selection: BTreeSet<NoteId>,
}

impl Exportable {
    pub(crate) fn played(piece: Piece) -> Self {
        Self {
            transcript: transcript_of(piece),
            selection: BTreeSet::new(),
        }
    }

    /// `None` if it shows none of these notes.
    pub(crate) fn chosen(transcript: &Transcript, selection: &BTreeSet<NoteId>) -> Option<Self> {
        let is_chosen = |(id, _)| selection.is_empty() || selection.contains(&id);
        transcript.notes().any(is_chosen).then(|| Self {
            transcript: transcript.clone(),
            selection: selection.clone(),
        })
    }

    /// Their title.
    pub fn name(&self) -> &str {
        self.transcript.title()
    }

    /// This may run networks, so keep it off a host's threads.
    pub fn export(&self, format: &ExportFormat) -> Export {
        self.transcript.export_selection(&self.selection, format)
    }
}
