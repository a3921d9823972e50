//! The edits that change a transcript's corrections.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use tasto_music::pitch::{HIGHEST_PITCH, LOWEST_PITCH};
use tasto_music::{
    Chord, Counting, Division, Hand, Key, Metre, Note, NoteId, PedalSpan, Quantise, TempoMap,
    Transform, metre,
};

use crate::corrections::{Corrections, Heading, Straighten, Switches};
use crate::history::History;
use crate::passage::Passage;
use crate::rendering::Rendering;

/// No edit makes a note shorter.
const SHORTEST_NOTE_SECONDS: f64 = 0.02;
/// A bar line that is given this near to another takes its place.
const SAME_LINE_SECONDS: f64 = 0.3;
/// A bar line is put onto its neighbour if it has gone this share of the way.
const ONTO_NEIGHBOUR: f64 = 0.85;

/// Times, pitches and chords are those that are drawn. Times count from the start of the transcript.
pub enum Edit {
    /// It gets the transcript's `unused_note_id`.
    Add(Note),
    /// Adds these notes at about this time. They get the transcript's `ids_for` them.
    Paste(Passage, f64),
    /// Makes a doubtful note count, whatever the sensitivity.
    TakeIn(NoteId),
    /// Takes these notes out.
    Delete(BTreeSet<NoteId>),
    /// The notes stop together at the ends of the keyboard and of the recording.
    Move {
        /// Which.
        notes: BTreeSet<NoteId>,
        /// How much higher.
        semitones: i8,
        /// How much later.
        seconds: f64,
    },
    /// Moves the ends of notes.
    Lengthen {
        /// Which.
        notes: BTreeSet<NoteId>,
        /// How much later.
        seconds: f64,
    },
    /// Makes notes louder or softer.
    ChangeVelocity {
        /// Which.
        notes: BTreeSet<NoteId>,
        /// How much louder.
        by: i8,
    },
    /// Changes one press of the pedal.
    Pedal {
        /// The one to take away.
        old: Option<PedalSpan>,
        /// The one to put in.
        new: Option<PedalSpan>,
    },
    /// Puts these notes on that hand's staff or track.
    GiveToHand(BTreeSet<NoteId>, Hand),
    /// Gives these seconds a chord's name, or none.
    NameChord(Range<f64>, Option<Chord>),
    /// `None` goes back to the keys that were found.
    SetKey(Option<Key>),
    /// Chooses what is shown and exported.
    SetSwitches(Switches),
    /// Changes one of the user's bar lines, or removes a bar line that is put onto its neighbour.
    /// The beats are then found again.
    BarLine {
        /// The one to take away.
        old: Option<f64>,
        /// The one to put in.
        new: Option<f64>,
    },
    /// Takes all of those away.
    ClearBarLines,
    /// In beats a minute. The beats are found again.
    SetTempoHint(Option<f32>),
    /// Counts the beats that were found in another way.
    SetCounting(Counting),
    /// Bars have this many beats, from the one at these seconds on.
    ChangeMetre(f64, u8),
    /// Moves the notes towards the bars that are shown.
    SetQuantise(Quantise),
    /// Puts the playing at one tempo, or lets it be.
    SetStraighten(Option<Straighten>),
    /// The title and the composer.
    SetHeading(Heading),
    /// Transposes the notes, and curves their velocities.
    SetTransform(Transform),
    /// The click's tempo, where no host gave one.
    SetTempo(f64),
    /// Likewise its time signature.
    SetMetre(Metre),
    /// Takes back the last of the above.
    Undo,
    /// Takes back an undo.
    Redo,
}

/// The controls that send a stream of edits while they are dragged.
#[derive(Clone, PartialEq)]
pub(crate) enum Drag {
    Quantise,
    Tempo,
    Transform,
    Velocity(BTreeSet<NoteId>),
}

impl Edit {
    /// `shown` is what the user was looking at.
    pub(crate) fn apply(self, history: &mut History<Corrections, Drag>, shown: &Rendering) {
        let mut next = Corrections::clone(history.current());
        let (mut drag, arrangement) = (None, &shown.arrangement);
        let (rings, back) = (arrangement.notes_ring(), -next.transform.transpose);
        match self {
            Self::Undo => return history.undo(),
            Self::Redo => return history.redo(),
            Self::Add(note) => {
                let (id, pitch) = (
                    next.edits.unused_id(),
                    note.pitch.saturating_add_signed(back),
                );
                set_with_end(&mut next, id, Note { pitch, ..note }, rings);
            }
            Self::Paste(passage, seconds) => passage.paste(seconds, &mut next, arrangement),
            Self::TakeIn(id) => {
                let found = arrangement.notes.iter().filter(|it| it.id == id);
                found.for_each(|it| Arc::make_mut(&mut next.edits).set(id, it.plain));
            }
            Self::Delete(notes) => Arc::make_mut(&mut next.edits).delete(notes),
            Self::Move {
                notes,
                semitones,
                seconds,
            } => move_notes(&mut next, shown, &notes, semitones, seconds),
            Self::Lengthen { notes, seconds } => {
                for (id, plain, drawn) in shown.chosen(&notes) {
                    // An end that is quantised does not move with its note's start.
                    let has_own_end = next.quantise.ends && next.quantise.division != Division::OFF;
                    let start = if has_own_end { plain } else { drawn }.onset;
                    let length = (drawn.offset - start + seconds).max(SHORTEST_NOTE_SECONDS);
                    let offset = plain.onset + length;
                    set_with_end(&mut next, id, Note { offset, ..plain }, rings);
                }
            }
            Self::ChangeVelocity { notes, by } => {
                let uncurved = Transform::new(0, -next.transform.velocity_curve);
                for (id, plain, drawn) in shown.chosen(&notes) {
                    let wanted = drawn.velocity.saturating_add_signed(by).clamp(1, 127);
                    let velocity = uncurved.velocity(wanted);
                    Arc::make_mut(&mut next.edits).set(id, Note { velocity, ..plain });
                }
                drag = Some(Drag::Velocity(notes));
            }
            Self::Pedal { old, new } => {
                let (pedal, warp) = (Arc::make_mut(&mut next.pedal), &arrangement.warp);
                let spans = arrangement.plain_pedal.iter();
                for &span in spans.filter(|&&span| Some(warp.span(span)) == old) {
                    pedal.set(span, false);
                }
                if let Some(span) = new {
                    pedal.set(warp.inverse().span(span), true);
                }
            }
            Self::GiveToHand(notes, hand) => {
                for (id, plain, _) in shown.chosen(&notes) {
                    // As one of the user's own, it keeps its ID through another analysis.
                    Arc::make_mut(&mut next.edits).set(id, plain);
                    Arc::make_mut(&mut next.hands).insert(id, hand);
                }
            }
            Self::NameChord(span, chord) => {
                let [start, end] =
                    [span.start, span.end].map(|edge| arrangement.unquantised_chord_edge(edge));
                let heard = chord.map(|chord| chord.transposed(back));
                Arc::make_mut(&mut next.chords).set(start..end, heard);
            }
            Self::SetKey(key) => next.key = key,
            Self::SetSwitches(switches) => next.switches = switches,
            Self::BarLine { old, new } => {
                set_bar_line(&mut next, arrangement.tempo_map(), old, new)
            }
            Self::ClearBarLines => {
                let hints = Arc::make_mut(&mut next.beat_hints);
                (hints.bar_lines, hints.removed_lines) = Default::default();
            }
            Self::SetTempoHint(bpm) => {
                // A hint says how to count.
                (
                    Arc::make_mut(&mut next.beat_hints).bpm,
                    next.counting.doublings,
                ) = (bpm, 0);
            }
            Self::SetCounting(counting) => set_counting(&mut next, counting),
            Self::ChangeMetre(seconds, beats) => {
                next.metre_changes.retain(|change| change.0 < seconds);
                next.metre_changes.push((seconds, beats));
            }
            Self::SetQuantise(quantise) => {
                let choices = |it: Quantise| (it.division, it.ends);
                drag = (choices(quantise) == choices(next.quantise)).then_some(Drag::Quantise);
                next.quantise = quantise;
            }
            Self::SetStraighten(straighten) => {
                drag = straighten.and(next.straighten).map(|_| Drag::Tempo);
                next.straighten = straighten;
            }
            Self::SetHeading(heading) => next.heading = Arc::new(heading),
            Self::SetTempo(tempo) => {
                drag = Some(Drag::Tempo);
                next.give_tempo(tempo);
            }
            Self::SetMetre(metre) => next.give_metre(metre),
            Self::SetTransform(transform) => {
                drag = Some(Drag::Transform);
                next.set_transform(transform);
            }
        }
        if next.is_valid() {
            history.commit(next, drag);
        }
    }
}

fn set_bar_line(
    corrections: &mut Corrections,
    shown: Option<&TempoMap>,
    old: Option<f64>,
    new: Option<f64>,
) {
    let hints = Arc::make_mut(&mut corrections.beat_hints);
    // The tracker is told how the user has been counting, so that its beats need no recounting.
    let counting = std::mem::take(&mut corrections.counting);
    hints.metre = counting.metre.or(hints.metre);
    if counting.doublings != 0 {
        hints.bpm = shown.map(|map| map.bpm() as f32);
    }
    let moved = shown.zip(old.zip(new));
    let around = moved.and_then(|(map, (old, new))| lines_around_removed(map, old, new));
    let added = around.map_or(Vec::from_iter(new), Vec::from);
    let is_kept = |line: &f64| {
        let mut changed = old.iter().chain(&added);
        changed.all(|other| (line - other).abs() >= SAME_LINE_SECONDS)
    };
    hints.bar_lines.retain(is_kept);
    hints.removed_lines.retain(is_kept);
    hints.removed_lines.extend(around.and(old));
    hints.bar_lines.extend(&added);
    hints.bar_lines.sort_by(f64::total_cmp);
}

/// The bar lines on either side of one that has been moved onto either.
fn lines_around_removed(map: &TempoMap, old: f64, new: f64) -> Option<[f64; 2]> {
    let beat = map.beat_at(old).round();
    let next = beat + f64::from(metre::beats_per_bar(map.metre_at(beat)));
    let around = [map.bar_line_before(beat - 1.0), next].map(|line| map.seconds_at(line));
    let is_reached = |line: &f64| (new - old) / (line - old) > ONTO_NEIGHBOUR;
    (around[0] >= 0.0 && around.iter().any(is_reached)).then_some(around)
}

fn set_counting(corrections: &mut Corrections, mut counting: Counting) {
    if counting.metre != corrections.counting.metre {
        corrections.metre_changes.clear();
        let hints = Arc::make_mut(&mut corrections.beat_hints);
        // The tracker would take it for the metre of the beats before they are halved or doubled.
        hints.metre = counting.metre.filter(|_| counting.doublings == 0);
        // Counting alone would move the user's own bar lines.
        if !hints.bar_lines.is_empty() {
            hints.metre = counting.metre.take();
        }
    }
    corrections.counting = counting;
}

/// Where notes are shown as they ring, an end that the user gives is the end of the sound.
fn set_with_end(corrections: &mut Corrections, id: NoteId, note: Note, rings: bool) {
    let edits = Arc::make_mut(&mut corrections.edits);
    match rings {
        true => edits.set_damped(id, note),
        false => edits.set(id, note),
    }
}

fn move_notes(
    corrections: &mut Corrections,
    shown: &Rendering,
    notes: &BTreeSet<NoteId>,
    mut semitones: i8,
    mut seconds: f64,
) {
    for (_, note, _) in shown.chosen(notes) {
        let room = |edge: u8| edge as i8 - note.pitch as i8;
        semitones = semitones.clamp(room(LOWEST_PITCH), room(HIGHEST_PITCH));
        let to_the_end = (shown.seconds - note.onset).max(0.0);
        seconds = seconds.min(to_the_end).max(-note.onset);
    }
    if (semitones, seconds) != (0, 0.0) {
        for (id, note, _) in shown.chosen(notes) {
            let (pitch, moved) = (
                note.pitch.saturating_add_signed(semitones),
                note.later_by(seconds),
            );
            Arc::make_mut(&mut corrections.edits).set(id, Note { pitch, ..moved });
        }
    }
}
