//! The notes, pedal, chords and bars that follow from a clip's analysis and its corrections.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use tasto_dsp::{Analysis, PossibleNote, Settings};
use tasto_music::{
    Chord, GAP_SECONDS, Grid, Hand, KeyChange, Note, NoteId, PedalSpan, TempoMap, Transcription,
    Warp, resolve_overlaps, spell_chords,
};

use super::corrections::Corrections;
use super::outline::Outline;
use crate::clip_note::ClipNote;

/// All that does not depend on the knobs.
pub(super) struct Arrangement {
    pub seconds: f64,
    /// The beats of the analysis, as the user counts them.
    pub tempo_map: Option<TempoMap>,
    /// Those bars, or else the host's.
    pub grid: Grid,
    /// In onset order.
    pub notes: Arc<[ClipNote]>,
    /// The notes last as long as they sound, and there is no pedal.
    pub notes_ring: bool,
    pub pedal: Arc<[PedalSpan]>,
    /// Before quantising, which moves it by `warp`.
    pub plain_pedal: Vec<PedalSpan>,
    pub warp: Warp,
    pub chords: Vec<Chord>,
    /// Each edge of a chord, as it is drawn and as it was before quantising.
    chord_edges: Vec<(f64, f64)>,
    pub keys: Vec<KeyChange>,
}

impl Arrangement {
    pub fn new(outline: &Outline, analysis: Option<&Analysis>, corrections: &Corrections) -> Self {
        let (switches, notes_ring) = (corrections.switches, !corrections.switches.pedal);
        let Corrections {
            edits, quantise, ..
        } = corrections;
        let found_beats = analysis
            .and_then(Analysis::tempo_map)
            .filter(|_| switches.tempo);
        let tempo_map = found_beats.map(|found| {
            let changes = corrections.metre_changes.iter();
            changes.fold(
                corrections.counting.apply(found),
                |map, &(seconds, beats)| {
                    let beat = map.beat_at(seconds).round() as usize;
                    map.with_bars_from(beat, beats)
                },
            )
        });
        let mut host_grid = Grid::clone(&corrections.host_grid);
        host_grid.curve.delay(-outline.start);
        let grid = tempo_map
            .as_ref()
            .map_or(host_grid, |map| map.grid().clone());

        let (possible, pedal) = analysis.map(Analysis::possible_notes).unwrap_or_default();
        let with_hands = Vec::from_iter(possible.iter().filter_map(|it| Some((it.note, it.hand?))));
        let plain_pedal = corrections.pedal.apply(pedal);
        let found = possible
            .into_iter()
            .filter_map(|found| Some((edits.apply(found.note, outline.seconds)?, Some(found))));
        let own = edits.own_notes().map(|own| (own, None));
        let arrange = |((id, plain), found): ((NoteId, Note), Option<PossibleNote>)| {
            let held = match notes_ring && !edits.is_damped(id) {
                true => plain.sustained(&plain_pedal),
                false => plain,
            };
            ClipNote {
                id,
                note: quantise.note(held, &grid),
                plain,
                hand: (corrections.hands.get(&id).copied())
                    .or(found.and_then(|found| found.hand))
                    .unwrap_or_else(|| Hand::like_its_neighbours(&plain, &with_hands)),
                found,
            }
        };
        let mut notes = Vec::from_iter(found.chain(own).map(arrange));
        notes.sort_by(|a, b| {
            let earlier = a.note.onset.total_cmp(&b.note.onset);
            earlier.then(a.note.pitch.cmp(&b.note.pitch))
        });
        let likely = notes.iter().filter(|it| it.counts(&Settings::default()));
        let warp = quantise.warp(likely.map(|it| it.plain.onset), &grid);
        let keys = match corrections.key {
            Some(key) => vec![KeyChange::new(0.0, key)],
            None => analysis.map_or(&[][..], Analysis::keys).to_vec(),
        };
        let mut chords = corrections
            .chords
            .apply(analysis.map_or(&[][..], Analysis::chords).to_vec());
        chords.retain(|_| switches.chords);
        spell_chords(&mut chords, &keys);
        let edges = chords.iter().flat_map(|chord| [chord.start, chord.end]);
        Self {
            seconds: outline.seconds,
            tempo_map,
            notes: notes.into(),
            notes_ring,
            pedal: warp
                .pedal(if notes_ring { &[] } else { &plain_pedal })
                .into(),
            plain_pedal,
            warp,
            chords: quantise.chords(&chords, &grid),
            chord_edges: edges
                .map(|edge| (quantise.time(edge, &grid), edge))
                .collect(),
            keys,
            grid,
        }
    }

    /// A time that is no chord's edge stays as it is.
    pub fn unquantised_chord_edge(&self, drawn: f64) -> f64 {
        let mut edges = self.chord_edges.iter();
        edges
            .find(|edge| edge.0 == drawn)
            .map_or(drawn, |edge| edge.1)
    }
}

/// An arrangement, with the notes that the knobs let through.
pub(super) struct Rendering {
    pub arrangement: Arc<Arrangement>,
    pub filters: Settings,
    /// In onset order. Two that lie on one another are both here, so that each can be edited.
    pub drawn: Vec<ClipNote>,
    /// Those that only the sensitivity keeps out.
    pub doubtful: Vec<ClipNote>,
    /// What is played and exported. In it, no key overlaps itself.
    pub music: Transcription,
}

impl Rendering {
    pub fn new(arrangement: Arc<Arrangement>, settings: &Settings) -> Self {
        let filters = note_filters(settings);
        let mut keenest = filters;
        keenest.sensitivity = 1.0;
        let possible = arrangement.notes.iter().filter(|it| it.counts(&keenest));
        let (mut drawn, doubtful): (Vec<ClipNote>, _) =
            possible.partition(|it| it.counts(&filters));
        let mut played = drawn.clone();
        resolve_overlaps(&mut played, |it| &mut it.note, GAP_SECONDS);
        let ends = BTreeMap::from_iter(played.iter().map(|it| (it.id, it.note.offset)));
        for ClipNote { id, note, .. } in &mut drawn {
            note.offset = ends.get(id).map_or(note.offset, |end| end.min(note.offset));
        }
        let notes = played.into_iter().map(|it| it.note).collect();
        Self {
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
pub(super) fn note_filters(live: &Settings) -> Settings {
    let mut settings = Settings::default();
    settings.sensitivity = live.sensitivity;
    settings.min_duration_ms = live.min_duration_ms;
    settings.lowest_pitch = live.lowest_pitch;
    settings.highest_pitch = live.highest_pitch;
    settings
}
