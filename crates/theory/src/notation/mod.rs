//! From notes in seconds to written ones. A network gives its `beliefs` about each note's hand, place
//! and end, on which like `figures` agree. `hands` and `hymn` make lines of those. Then for each hand, `starts`
//! and `ends` make simple rhythms, and `voices` and `staccato` say how the notes are held.

mod accompaniment;
mod beliefs;
mod chord;
mod ends;
mod features;
mod figures;
mod hands;
mod hymn;
mod simplify;
mod staccato;
mod starts;
mod voices;

use std::collections::BTreeMap;

use tasto_music::score::{BEAT_TICKS, Role, Sign, WrittenNote};
use tasto_music::{Division, Hand, Spelling, TempoMap, Transcription, metre};

use crate::glissando::glissandos;
use crate::melody::melody;
use crate::playing::{Onset, Playing, Stroke};
use beliefs::Beliefs;
pub(crate) use beliefs::ticks_at;
use chord::{Chord, ChordNote};
use ends::Ends;
pub(crate) use features::features;
use figures::agreed;
use simplify::{Crowded, simplify};

const SURE_OF_GRACE: f32 = 0.6;
/// Neighbouring keys that are struck further apart than this are no chord, even a rolled one.
const APART_SECONDS: f64 = 0.045;
/// A crushed note comes at most so long after its main note, and is held for at most so long.
const CRUSHED_LATE_SECONDS: f64 = 0.015;
const LONGEST_CRUSHED_SECONDS: f64 = 0.15;

/// The hand that played each note.
pub fn find_hands(music: &Transcription, beats: &TempoMap) -> Vec<Hand> {
    let playing = Playing::new(music);
    let mut hands = vec![Hand::Right; music.notes.len()];
    let chosen = hands::hands(&playing, beats);
    for (stroke, hand) in playing.strokes.iter().zip(chosen) {
        hands[stroke.note] = hand;
    }
    for run in glissandos(&music.notes) {
        let lefts = run
            .iter()
            .filter(|&&note| hands[note] == Hand::Left)
            .count();
        let hand = if 2 * lefts > run.len() {
            Hand::Left
        } else {
            Hand::Right
        };
        run.iter().for_each(|&note| hands[note] = hand);
    }
    hands
}

pub(crate) struct Notator<'a> {
    pub music: &'a Transcription,
    pub beats: &'a TempoMap,
    /// For each note.
    pub spellings: &'a [Spelling],
    pub hands: &'a [Hand],
    /// No value is shorter.
    pub shortest: Division,
    /// Notes move to it where each finds a place of its own.
    pub grid: Division,
    /// Only the melody is written, in the right hand.
    pub is_lead_sheet: bool,
}

impl Notator<'_> {
    /// Each with its place among the notes that were played.
    pub fn write(&self) -> Vec<(usize, WrittenNote)> {
        let playing = Playing::new(self.music);
        let mut beliefs = beliefs::beliefs(&playing, self.beats);
        let ends = Vec::from_iter(beliefs.iter().map(|it| [it.ends_early, it.ends_late]));
        for (belief, ends) in beliefs.iter_mut().zip(agreed(&playing, self.beats, &ends)) {
            [belief.ends_early, belief.ends_late] = ends;
        }
        let hands = Vec::from_iter(playing.strokes.iter().map(|it| self.hands[it.note]));
        if self.is_lead_sheet {
            let strikes = Vec::from_iter(melody(&playing, &hands).into_iter().map(|it| vec![it]));
            // What the network says of a note's end is about the next note of its hand.
            beliefs
                .iter_mut()
                .for_each(|it| (it.ends_early, it.ends_late) = (0.25, 0.0));
            return self.write_hand(&playing, &beliefs, &strikes, Hand::Right);
        }
        let write = |hand| {
            let own = |onset: &Onset| {
                Vec::from_iter(onset.strokes.clone().filter(|&it| hands[it] == hand))
            };
            let strikes = playing.onsets.iter().map(own).filter(|own| !own.is_empty());
            self.write_hand(&playing, &beliefs, &Vec::from_iter(strikes), hand)
        };
        [Hand::Right, Hand::Left].map(write).concat()
    }

    /// Each of `strikes` has the strokes of one onset.
    fn write_hand(
        &self,
        playing: &Playing,
        beliefs: &[Beliefs],
        strikes: &[Vec<usize>],
        hand: Hand,
    ) -> Vec<(usize, WrittenNote)> {
        let believed = Vec::from_iter(
            strikes
                .iter()
                .map(|own| own.iter().map(|&it| &beliefs[it]).collect()),
        );
        let is_compound = metre::is_compound(self.beats.metre());
        let starts::Starts { ticks, mut steps } = starts::starts(&believed, is_compound);
        let mut together = BTreeMap::<i64, Vec<usize>>::new();
        for (strokes, tick) in strikes.iter().zip(ticks) {
            together.entry(tick).or_default().extend(strokes);
        }
        let chord =
            |(start, strokes): (i64, Vec<usize>)| self.chord(playing, beliefs, start, &strokes);
        let mut chords = Vec::from_iter(together.into_iter().map(chord));

        let divisions = || starts::divisions(is_compound).map(|it| it.0);
        // The page has no quintuplets, and no quarters across dotted beats.
        if let Some(grid) = self.ticks(self.grid).filter(|grid| BEAT_TICKS % grid == 0) {
            let allowed = Vec::from_iter(divisions().filter(|step| step % grid == 0));
            chords = simplify(chords, &mut steps, &allowed, Crowded::Stays);
        }
        let mut usual_step = BEAT_TICKS / if is_compound { 3 } else { 2 };
        if let Some(shortest) = self.ticks(self.shortest) {
            let allowed = Vec::from_iter(divisions().filter(|&step| step >= shortest));
            chords = simplify(chords, &mut steps, &allowed, Crowded::IsThinned);
            usual_step = if usual_step < shortest {
                BEAT_TICKS
            } else {
                usual_step
            };
        }

        let ends = Ends {
            steps: &steps,
            usual_step,
            beats: self.beats,
        };
        let mut next = None;
        for chord in chords.iter_mut().rev() {
            let end = ends.plain(chord.start, &chord.notes, next.replace(chord.start));
            chord.notes.iter_mut().for_each(|note| note.end = end);
        }
        if !self.is_lead_sheet {
            if hand == Hand::Right {
                voices::hold_melody(&mut chords);
            }
            voices::add_voices(&mut chords, &ends);
            staccato::add_staccato(&mut chords, self.beats);
        }

        let mut written = Vec::new();
        for Chord {
            start,
            notes,
            graces,
        } in chords
        {
            let graces = graces.into_iter().map(|it| (it, start, Role::Grace, false));
            let notes = notes
                .into_iter()
                .map(|it| (it.stroke, it.end, it.role, it.is_staccato));
            for (stroke, end, role, is_staccato) in graces.chain(notes) {
                let place = playing.strokes[stroke].note;
                let mut note = WrittenNote::new(
                    self.music.notes[place],
                    self.spellings[place],
                    hand,
                    start..end,
                    role,
                );
                note.signs.extend(is_staccato.then_some(Sign::Staccato));
                written.push((place, note));
            }
        }
        written
    }

    fn chord(
        &self,
        playing: &Playing,
        beliefs: &[Beliefs],
        start: i64,
        strokes: &[usize],
    ) -> Chord {
        let (graces, main): (Vec<usize>, Vec<_>) =
            (strokes.iter()).partition(|&&it| is_grace(playing, beliefs, it, strokes));
        let note = |stroke: usize| {
            let played = playing.strokes[stroke];
            let ticks = |seconds| {
                ticks_at(self.beats, played.start + seconds) - ticks_at(self.beats, played.start)
            };
            ChordNote {
                stroke,
                pitch: played.pitch,
                force: played.force,
                held: ticks(played.held),
                sounding: ticks(played.sounding),
                ends_early: beliefs[stroke].ends_early,
                ends_late: beliefs[stroke].ends_late,
                end: start,
                role: Role::Upper,
                is_staccato: false,
            }
        };
        let mut notes = Vec::from_iter(main.into_iter().map(note));
        notes.sort_by_key(|note| note.pitch);
        notes.dedup_by_key(|note| note.pitch);
        if self.is_lead_sheet {
            notes.drain(..notes.len() - 1);
        }
        Chord {
            start,
            notes,
            graces,
        }
    }

    /// At most a beat. `None` if it is off.
    fn ticks(&self, value: Division) -> Option<i64> {
        let beats = value.step_quarters(self.beats.metre())? / self.beats.quarters_per_beat();
        Some(((beats * BEAT_TICKS as f64).round() as i64).clamp(1, BEAT_TICKS))
    }
}

/// Of the strokes that have one written place. They are never all grace notes.
fn is_grace(playing: &Playing, beliefs: &[Beliefs], stroke: usize, together: &[usize]) -> bool {
    let own = playing.strokes[stroke];
    if let &[first, second] = together
        && is_crushed(
            &own,
            &playing.strokes[if stroke == first { second } else { first }],
        )
    {
        return true;
    }
    let others = together.iter().map(|&other| playing.strokes[other]);
    let mut later = others.filter(|other| other.start - own.start > APART_SECONDS);
    later.any(|other| {
        other.pitch.abs_diff(own.pitch) <= 2 || beliefs[stroke].is_grace > SURE_OF_GRACE
    })
}

/// A grace note may be struck with its main note, and let go at once. Of two keys alone, a semitone
/// is seldom meant as a chord.
fn is_crushed(own: &Stroke, main: &Stroke) -> bool {
    let longer = match own.pitch.abs_diff(main.pitch) {
        1 => 1.25,
        2 => 2.5,
        _ => return false,
    };
    (-CRUSHED_LATE_SECONDS..=APART_SECONDS).contains(&(main.start - own.start))
        && own.held < LONGEST_CRUSHED_SECONDS
        && main.held > longer * own.held
}
