//! Which of an arrangement's notes count.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use tasto_dsp::Settings;
use tasto_music::{GAP_SECONDS, Note, NoteId, Straightening, Transcription, resolve_overlaps};

use crate::arrangement::{ArrangedNote, Arrangement};

/// An arrangement, with the notes that the knobs let through.
pub(crate) struct Rendering {
    pub arrangement: Arc<Arrangement>,
    pub filters: Settings,
    /// In onset order. Two that lie on one another are both here, so that each can be edited.
    pub drawn: Vec<ArrangedNote>,
    /// Those that only the sensitivity keeps out.
    pub doubtful: Vec<ArrangedNote>,
    /// What is played and exported. In it, no key overlaps itself.
    pub music: Transcription,
    /// From the bar of the first note.
    pub straightening: Option<Arc<Straightening>>,
    /// The recording's, or more where notes have been put after its end.
    pub seconds: f64,
}

impl Rendering {
    pub fn new(arrangement: Arc<Arrangement>, filters: Settings) -> Self {
        let mut keenest = filters;
        keenest.sensitivity = 1.0;
        let possible = arrangement.notes.iter().filter(|it| it.counts(&keenest));
        let (mut drawn, doubtful): (Vec<ArrangedNote>, _) =
            possible.partition(|it| it.counts(&filters));
        let mut played = drawn.clone();
        resolve_overlaps(&mut played, |it| &mut it.note, GAP_SECONDS);
        let ends = BTreeMap::from_iter(played.iter().map(|it| (it.id, it.note.offset)));
        for ArrangedNote { id, note, .. } in &mut drawn {
            note.offset = ends.get(id).map_or(note.offset, |end| end.min(note.offset));
        }
        let notes = played.into_iter().map(|it| it.note).collect();
        let first_onset = drawn.first().map_or(0.0, |it| it.note.onset);
        let recorded = arrangement.basis.placement.seconds;
        let later = drawn.iter().filter(|it| it.plain.onset > recorded);
        Self {
            straightening: arrangement.straightening(first_onset).map(Arc::new),
            seconds: later.map(|it| it.note.offset).fold(recorded, f64::max),
            music: Transcription::new(notes, arrangement.pedal.to_vec()),
            arrangement,
            filters,
            drawn,
            doubtful,
        }
    }

    /// Each of these notes as it is edited, and as it is drawn.
    pub fn chosen(&self, ids: &BTreeSet<NoteId>) -> impl Iterator<Item = (NoteId, Note, Note)> {
        let chosen = self.drawn.iter().filter(|it| ids.contains(&it.id));
        chosen.map(|it| (it.id, it.plain, it.note))
    }
}

/// The settings that choose among an analysis's notes.
pub(crate) fn note_filters(all: &Settings) -> Settings {
    let (all, mut settings) = (all.sanitised(), Settings::default());
    settings.sensitivity = all.sensitivity;
    settings.min_duration_ms = all.min_duration_ms;
    settings.lowest_pitch = all.lowest_pitch;
    settings.highest_pitch = all.highest_pitch;
    settings
}
