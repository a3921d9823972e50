//! The one path from what was heard to what is shown, played and exported:
//! findings, corrections, sustain, quantise, transpose, written key.

use std::sync::Arc;

use tasto_dsp::{PossibleNote, Settings};
use tasto_music::{
    Chord, Division, Grid, Hand, KeyChange, Note, NoteId, PedalSpan, Straightening, TempoMap, Warp,
    metre, spell_chords,
};

use crate::analysis::{Analysis, Findings, FoundNote};
use crate::corrections::Corrections;

/// Where a recording lies on a host's timeline.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Placement {
    /// Where it begins, in seconds.
    pub start: f64,
    /// Its length.
    pub seconds: f64,
    /// Whether the click is one that a host gave.
    pub has_host_tempo: bool,
}

/// All that an arrangement is made from.
#[derive(Clone)]
pub(crate) struct Basis {
    pub placement: Placement,
    pub analysis: Option<Arc<Analysis>>,
    pub corrections: Arc<Corrections>,
}

impl Basis {
    /// Its parts never change while they are shared, so their addresses tell.
    pub fn is(&self, other: &Self) -> bool {
        self.placement == other.placement
            && self.analysis.as_ref().map(Arc::as_ptr) == other.analysis.as_ref().map(Arc::as_ptr)
            && Arc::ptr_eq(&self.corrections, &other.corrections)
    }
}

/// A note of a transcript, before the settings have chosen which notes count.
#[derive(Clone, Copy)]
pub struct ArrangedNote {
    /// It holds through edits, and through another analysis.
    pub id: NoteId,
    /// As it is drawn and played. It may overlap its key's next stroke.
    pub note: Note,
    /// As it is edited: not lengthened by the pedal, quantised or transposed.
    pub plain: Note,
    /// Which plays it.
    pub hand: Hand,
    /// `None` for one that was given, or is the user's own.
    pub detected: Option<PossibleNote>,
}

impl ArrangedNote {
    /// See [`PossibleNote::confidence`]. `None` unless it was detected.
    pub fn confidence(&self) -> Option<f32> {
        self.detected.as_ref().map(PossibleNote::confidence)
    }

    /// Only a note that was detected can be left out by the settings.
    pub fn counts(&self, settings: &Settings) -> bool {
        self.detected.is_none_or(|it| it.is_reported(settings))
    }
}

/// All that does not depend on the sensitivity, the minimum duration and the key range.
pub(crate) struct Arrangement {
    pub basis: Basis,
    /// The beats that were found, as the user counts them, whether or not they are shown.
    pub beats: Option<TempoMap>,
    /// The click's, if the user has said where in the recording its bars begin.
    pub click_beats: Option<TempoMap>,
    /// The click, on the recording's clock.
    pub click: Grid,
    /// The bars that are shown: those that were found, or the click's.
    pub grid: Grid,
    /// In onset order.
    pub notes: Arc<[ArrangedNote]>,
    pub pedal: Arc<[PedalSpan]>,
    /// Before quantising, which moves it by `warp`.
    pub plain_pedal: Vec<PedalSpan>,
    pub warp: Warp,
    /// Whether or not they are shown.
    pub chords: Vec<Chord>,
    /// Each edge of a chord, as it is drawn and as it was before quantising.
    chord_edges: Vec<(f64, f64)>,
    pub keys: Vec<KeyChange>,
}

impl Arrangement {
    pub fn new(basis: Basis) -> Self {
        let (analysis, corrections) = (basis.analysis.as_deref(), &*basis.corrections);
        let nothing = Findings::default();
        let findings = analysis.map_or(&nothing, |analysis| &analysis.findings);
        let (found, pedal) = analysis.map(Analysis::found_notes).unwrap_or_default();
        let Corrections {
            switches,
            quantise,
            transform,
            ..
        } = corrections;

        let beats = (findings.beats.as_ref()).map(|found| counted(found, corrections));
        let mut click = Grid::clone(&corrections.click);
        click.curve.delay(-basis.placement.start);
        let is_tied = corrections.given.downbeat;
        let click_beats = is_tied.then(|| TempoMap::of_grid(&click, basis.placement.seconds));
        let shown = beats.as_ref().filter(|_| switches.tempo);
        let grid = shown.map_or(&click, TempoMap::grid).clone();

        let plain_pedal = corrections.pedal.apply(pedal);
        let mut notes = corrected(&found, corrections, basis.placement.seconds);
        notes.retain_mut(|it| {
            if !switches.pedal && !corrections.edits.is_damped(it.id) {
                it.note = it.note.sustained(&plain_pedal);
            }
            let moved = transform.note(quantise.note(it.note, &grid));
            moved.map(|note| it.note = note).is_some()
        });
        notes.sort_by(|a, b| {
            let earlier = a.note.onset.total_cmp(&b.note.onset);
            earlier.then(a.note.pitch.cmp(&b.note.pitch))
        });
        let likely = notes.iter().filter(|it| it.counts(&Settings::default()));
        let warp = quantise.warp(likely.map(|it| it.plain.onset), &grid);
        let pedal = warp.pedal(if switches.pedal { &plain_pedal } else { &[] });

        let keys = match corrections.key {
            Some(key) => vec![KeyChange::new(0.0, key)],
            None => Vec::from_iter(findings.keys.iter().flatten().map(|change| {
                KeyChange::new(change.seconds, change.key.transposed(transform.transpose))
            })),
        };
        let mut chords = (corrections.chords).apply(findings.chords.clone().unwrap_or_default());
        for chord in &mut chords {
            *chord = chord.transposed(transform.transpose);
        }
        spell_chords(&mut chords, &keys);
        let edges = chords.iter().flat_map(|chord| [chord.start, chord.end]);
        let chord_edges = Vec::from_iter(edges.map(|edge| (quantise.time(edge, &grid), edge)));
        let chords = quantise.chords(&chords, &grid);
        Self {
            basis,
            beats,
            click_beats: click_beats.flatten(),
            click,
            grid,
            notes: notes.into(),
            pedal: pedal.into(),
            plain_pedal,
            warp,
            chords,
            chord_edges,
            keys,
        }
    }

    /// The beats, if they are shown.
    pub fn tempo_map(&self) -> Option<&TempoMap> {
        let is_shown = self.basis.corrections.switches.tempo;
        self.beats.as_ref().filter(|_| is_shown)
    }

    /// From the bar of a note at this time, if the playing is straightened.
    pub fn straightening(&self, first_onset: f64) -> Option<Straightening> {
        let (wanted, beats) = (self.basis.corrections.straighten?, self.tempo_map()?);
        let own = beats.bpm().round() * metre::beat_quarters(beats.metre());
        let tempo = wanted.tempo.unwrap_or(own);
        Some(Straightening::new(&self.grid, first_onset, tempo))
    }

    /// Whether the bars that are shown have anything to do with the playing.
    pub fn has_bars(&self) -> bool {
        let corrections = &self.basis.corrections;
        self.tempo_map().is_some()
            || self.basis.placement.has_host_tempo
            || corrections.given.tempo
            || corrections.quantise.division != Division::OFF
    }

    /// Whether the notes last as long as they sound, with no pedal.
    pub fn notes_ring(&self) -> bool {
        !self.basis.corrections.switches.pedal
    }

    /// A time that is no chord's edge stays as it is.
    pub fn unquantised_chord_edge(&self, drawn: f64) -> f64 {
        let mut edges = self.chord_edges.iter();
        edges
            .find(|edge| edge.0 == drawn)
            .map_or(drawn, |edge| edge.1)
    }
}

fn counted(found: &TempoMap, corrections: &Corrections) -> TempoMap {
    let changes = corrections.metre_changes.iter();
    changes.fold(
        corrections.counting.apply(found),
        |map, &(seconds, beats)| {
            let beat = map.beat_at(seconds).round() as usize;
            map.with_bars_from(beat, beats)
        },
    )
}

/// The notes that were found and the user's own, in no order.
fn corrected(found: &[FoundNote], corrections: &Corrections, seconds: f64) -> Vec<ArrangedNote> {
    let (edits, given_hands) = (&corrections.edits, &corrections.hands);
    let with_hands = Vec::from_iter(found.iter().filter_map(|it| Some((it.note, it.hand?))));
    let kept = (found.iter()).filter_map(|it| Some((edits.apply(it.note, seconds)?, Some(it))));
    let own = edits.own_notes().map(|own| (own, None));
    let arranged = |((id, plain), found): ((NoteId, Note), Option<&FoundNote>)| ArrangedNote {
        id,
        note: plain,
        plain,
        hand: (given_hands.get(&id).copied())
            .or(found.and_then(|found| found.hand))
            .unwrap_or_else(|| Hand::like_its_neighbours(&plain, &with_hands)),
        detected: found.and_then(|found| found.detected),
    };
    kept.chain(own).map(arranged).collect()
}
