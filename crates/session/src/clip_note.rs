//! A note of a clip, before the knobs have chosen which notes count.

use tasto_dsp::{PossibleNote, Settings};
use tasto_music::{Hand, Note, NoteId};

#[derive(Clone, Copy)]
pub(crate) struct ClipNote {
    pub id: NoteId,
    /// As it is played. It may overlap its key's next stroke.
    pub note: Note,
    /// As it is edited: not quantised, and not lengthened by the pedal.
    pub plain: Note,
    pub hand: Hand,
    /// `None` for one of the user's own, which always counts.
    pub found: Option<PossibleNote>,
}

impl ClipNote {
    pub fn counts(&self, settings: &Settings) -> bool {
        self.found.is_none_or(|found| found.is_reported(settings))
    }
}
