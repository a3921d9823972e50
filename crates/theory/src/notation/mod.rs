//! From notes in seconds to written ones. A network gives its `beliefs` about each note's hand, place
//! and end. `hands` makes lines of those, and `starts` and `ends` simple rhythms.

mod beliefs;
mod ends;
mod features;
mod hands;
mod starts;

use std::collections::BTreeMap;

use tasto_music::score::{BEAT_TICKS, Role, WrittenNote};
use tasto_music::{Hand, Spelling, TempoMap, Transcription, metre};

use crate::glissando::glissandos;
use crate::playing::{Onset, Playing};
pub(crate) use beliefs::ticks_at;
use beliefs::{Beliefs, beliefs};
use ends::{Begun, Ends};
pub(crate) use features::features;

const SURE_OF_GRACE: f32 = 0.6;
/// Neighbouring keys that are struck further apart than this are no chord, even a rolled one.
const APART_SECONDS: f64 = 0.045;

/// The hand that played each note.
pub fn find_hands(music: &Transcription, beats: &TempoMap) -> Vec<Hand> {
    let playing = Playing::new(music);
    let mut hands = vec![Hand::Right; music.notes.len()];
    let chosen = hands::hands(&playing, &beliefs(&playing, beats));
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
    /// For each note. The hands may be left to the network.
    pub spellings: &'a [Spelling],
    pub hands: &'a [Hand],
    pub shortest_ticks: i64,
}

impl Notator<'_> {
    /// Each with its place among the notes that were played.
    pub fn write(&self) -> Vec<(usize, WrittenNote)> {
        let playing = Playing::new(self.music);
        let beliefs = beliefs(&playing, self.beats);
        let hands = match self.hands {
            [] => hands::hands(&playing, &beliefs),
            given => playing.strokes.iter().map(|it| given[it.note]).collect(),
        };
        let write = |hand| self.write_hand(&playing, &beliefs, &hands, hand);
        [Hand::Right, Hand::Left]
            .into_iter()
            .flat_map(write)
            .collect()
    }

    fn write_hand(
        &self,
        playing: &Playing,
        beliefs: &[Beliefs],
        hands: &[Hand],
        hand: Hand,
    ) -> Vec<(usize, WrittenNote)> {
        let own =
            |onset: &Onset| Vec::from_iter(onset.strokes.clone().filter(|&it| hands[it] == hand));
        let strikes = Vec::from_iter(playing.onsets.iter().map(own).filter(|own| !own.is_empty()));
        let believed = Vec::from_iter(
            strikes
                .iter()
                .map(|own| own.iter().map(|&it| &beliefs[it]).collect()),
        );
        let is_compound = metre::is_compound(self.beats.metre());
        let starts = starts::starts(&believed, is_compound, self.shortest_ticks);
        let mut chords = BTreeMap::<i64, Vec<usize>>::new();
        for (strokes, &tick) in strikes.iter().zip(&starts.ticks) {
            chords.entry(tick).or_default().extend(strokes);
        }

        let ticks = Vec::from_iter(chords.keys().copied());
        let usual_step = BEAT_TICKS / if is_compound { 3 } else { 2 };
        let ends = Ends {
            starts: &ticks,
            steps: &starts.steps,
            usual_step: if usual_step < self.shortest_ticks {
                BEAT_TICKS
            } else {
                usual_step
            },
            grid: self.beats.grid(),
            quarters_per_beat: self.beats.quarters_per_beat(),
        };
        let mut written = Vec::new();
        for (start, strokes) in chords {
            let (graces, mut main): (Vec<usize>, Vec<_>) = strokes
                .iter()
                .partition(|&&it| is_grace(playing, beliefs, it, &strokes));
            main.sort_by_key(|&it| playing.strokes[it].pitch);
            main.dedup_by_key(|it| playing.strokes[*it].pitch);
            let begun = Vec::from_iter(main.iter().map(|&it| {
                let stroke = playing.strokes[it];
                let length = |seconds| {
                    ticks_at(self.beats, stroke.start + seconds)
                        - ticks_at(self.beats, stroke.start)
                };
                Begun {
                    start,
                    held: length(stroke.held),
                    sounding: length(stroke.sounding),
                    ends_early: beliefs[it].ends_early,
                    ends_late: beliefs[it].ends_late,
                }
            }));
            let roles = ends
                .of_chord(&begun)
                .into_iter()
                .map(|(end, is_held)| (end, if is_held { Role::Held } else { Role::Main }));
            let graces = graces.into_iter().map(|it| (it, (start, Role::Grace)));
            written.extend(
                graces
                    .chain(main.into_iter().zip(roles))
                    .map(|(it, (end, role))| {
                        let place = playing.strokes[it].note;
                        let (note, name) = (self.music.notes[place], self.spellings[place]);
                        (place, WrittenNote::new(note, name, hand, start..end, role))
                    }),
            );
        }
        written
    }
}

/// Of the strokes that have one written place, in the order in which they were played. The last
/// is never a grace note.
fn is_grace(playing: &Playing, beliefs: &[Beliefs], stroke: usize, together: &[usize]) -> bool {
    let own = playing.strokes[stroke];
    let others = together.iter().map(|&other| playing.strokes[other]);
    let mut later = others.filter(|other| other.start > own.start + APART_SECONDS);
    later.any(|other| {
        other.pitch.abs_diff(own.pitch) <= 2 || beliefs[stroke].is_grace > SURE_OF_GRACE
    })
}
