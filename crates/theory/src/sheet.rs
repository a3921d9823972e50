//! From a piece as it was played to a score.

use std::collections::BTreeSet;
use std::f64::consts::TAU;
use std::ops::Range;

use tasto_music::score::{Draft, Score, Sign};
use tasto_music::{Division, Hand, KeyChange, Piece, TempoMap, Transcription, metre};

use crate::expression::{swing, take_out_pauses, take_out_swing};
use crate::glissando::{glissandos, without_glissandos};
use crate::harmony::Harmony;
use crate::notation::{Notator, find_hands, ticks_at};
use crate::ornaments::without_ornaments;
use crate::pieces::pieces;
use crate::playing::Playing;

/// Two tempos that differ by less than this share are one.
const SAME_TEMPO: f64 = 0.04;
/// Playing follows a click if its onsets gather this closely round the parts of the beat, from 0 to 1.
const TO_THE_CLICK: f64 = 0.3;

/// What a score shows.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(default)]
pub struct SheetOptions {
    /// The shortest note value. [`Division::OFF`] sets no limit.
    pub shortest: Division,
    /// A metronome mark.
    pub tempo: bool,
    /// From `pp` to `ff`.
    pub dynamics: bool,
    /// Lines under the lower staff.
    pub pedal: bool,
    /// Their names, over the upper staff.
    pub chords: bool,
    /// The melody alone, on one staff, in place of both hands.
    pub is_lead_sheet: bool,
    /// What the notes are quantised to. The page follows it where it loses no note by that.
    #[serde(skip)]
    pub grid: Division,
}

impl Default for SheetOptions {
    fn default() -> Self {
        Self {
            shortest: Division::OFF,
            tempo: true,
            dynamics: true,
            pedal: true,
            chords: true,
            is_lead_sheet: false,
            grid: Division::OFF,
        }
    }
}

/// In the piece's own bars and keys, with its hands and its chords. Where bars follow the playing,
/// each of several pieces begins afresh.
pub fn write_score(piece: &Piece, options: &SheetOptions) -> Score {
    let Some(map) = &piece.tempo_map else {
        return write_one(piece.clone(), piece.beats(), options);
    };
    let lines = opening_lines(piece, map);
    let scores = lines.iter().enumerate().filter_map(|(index, &line)| {
        let next = lines.get(index + 1).copied();
        // A note that is a little early belongs to the bar that follows.
        let edge = |beat: usize| map.seconds_at(beat as f64 - 0.2);
        let from = if index == 0 { f64::MIN } else { edge(line) };
        let part = piece.part(from..next.map_or(f64::MAX, edge));
        let beats = map.part(line..next.unwrap_or(usize::MAX));
        let beats = beats.filter(|_| !part.music.notes.is_empty())?;
        Some(write_one(part, beats, options))
    });
    let whole = scores.reduce(Score::followed_by);
    whole.unwrap_or_else(|| write_one(piece.clone(), piece.beats(), options))
}

/// The beats at which pieces begin. A silence that is only so many bars of rest begins none.
fn opening_lines(piece: &Piece, map: &TempoMap) -> Vec<usize> {
    let playing = Playing::new(&piece.music);
    let manner = |onsets: &Range<usize>, onset: usize| {
        let [first, last] = [onsets.start, onsets.end - 1].map(|it| playing.seconds(it));
        let (seconds, beats) = (
            playing.seconds(onset),
            map.beat_at(last) - map.beat_at(first),
        );
        let key = KeyChange::key_at(&piece.keys, seconds + 0.1);
        let is_swung = swing(&playing.onsets[onsets.clone()], map).is_some();
        (
            (key, map.metre_at(map.beat_at(seconds).round()), is_swung),
            beats / (last - first),
        )
    };
    let pieces = pieces(&playing);
    let new = pieces.windows(2).filter_map(|pair| {
        let start = pair[1].start;
        let (old, new) = (manner(&pair[0], start - 1), manner(&pair[1], start));
        let goes_on = old.0 == new.0 && (old.1 / new.1).ln().abs() < SAME_TEMPO;
        let beat = map.beat_at(playing.seconds(start)) + 0.2;
        (!goes_on).then(|| map.bar_line_before(beat) as usize)
    });
    // One draft cannot have two kinds of beat.
    let changes = map.sections().windows(2);
    let changes =
        changes.filter(|it| metre::beat_quarters(it[0].1) != metre::beat_quarters(it[1].1));
    let lines = BTreeSet::from_iter(new.chain(changes.map(|pair| pair[1].0)).chain([0]));
    lines.into_iter().collect()
}

fn write_one(mut piece: Piece, mut beats: TempoMap, options: &SheetOptions) -> Score {
    if piece.hands.is_empty() {
        piece.hands = find_hands(&piece.music, &beats);
    }
    let runs = glissandos(&piece.music.notes);
    let (music, kept) = without_glissandos(&piece.music, &runs);
    let hands = Vec::from_iter(kept.iter().map(|&note| piece.hands[note]));
    let plain = without_ornaments(&music, &hands, &beats);
    (piece.music.notes, piece.hands) = plain.iter().map(|it| (it.note, hands[it.place])).unzip();
    let pauses = take_out_pauses(&mut piece, &mut beats);
    let swing = take_out_swing(&mut piece, &beats);

    let (music, beats) = (&piece.music, &beats);
    let notator = Notator {
        music,
        beats,
        spellings: &Harmony::of(music, Some(beats)).spellings(&piece.keys),
        hands: &piece.hands,
        shortest: options.shortest,
        grid: options.grid,
        is_lead_sheet: options.is_lead_sheet,
    };
    let mut written = notator.write();
    for (place, note) in &mut written {
        note.ornament = plain[*place].ornament;
        note.signs
            .extend((plain[*place].is_rolled && !options.is_lead_sheet).then_some(Sign::Arpeggio));
    }
    let tick = |seconds| ticks_at(beats, seconds).round() as i64;
    let fermatas =
        |&seconds: &f64| [Hand::Right, Hand::Left].map(|hand| (tick(seconds), hand, Sign::Fermata));
    let mut signs = Vec::from_iter(pauses.iter().flat_map(fermatas));
    for run in runs {
        let note = |played: usize| {
            written
                .iter()
                .find(|it| kept[plain[it.0].place] == played)
                .map(|it| &it.1)
        };
        if let Some((first, last)) = note(run[0]).zip(note(run[run.len() - 1]))
            && first.ticks.start < last.ticks.start
        {
            let leaves = first.ticks.end.min(last.ticks.start) - 1;
            signs.push((leaves, first.hand, Sign::GlissandoStart));
            signs.push((last.ticks.start, last.hand, Sign::GlissandoEnd));
        }
    }
    signs.sort_by_key(|sign| sign.0);

    let mut draft = Draft::new(
        &piece.name,
        beats,
        written.into_iter().map(|it| it.1).collect(),
    );
    draft.keys = Vec::from_iter(piece.keys.iter().map(|it| (tick(it.seconds), it.key)));
    (draft.signs, draft.swing) = (signs, swing.map(|share| (100.0 * share).round() as u8));
    (draft.has_tempo, draft.has_dynamics) =
        (options.tempo, options.dynamics && !options.is_lead_sheet);
    if options.is_lead_sheet {
        draft.hands = &[Hand::Right];
    } else if options.pedal {
        draft.pedal = Vec::from_iter(music.pedal.iter().map(|it| tick(it.down)..tick(it.up)));
    }
    if options.chords {
        draft.chords = Vec::from_iter(piece.chords.iter().map(|&it| (tick(it.start), it)));
    }
    draft.score()
}

/// Whether this was played to those beats.
pub fn follows_click(music: &Transcription, click: &TempoMap) -> bool {
    let onsets = Playing::new(music).onsets;
    let count = onsets.len() as f64;
    // A few onsets may fit by chance.
    let needed = (TO_THE_CLICK * count).max(2.0 * count.sqrt());
    [2.0, 3.0, 4.0, 6.0].into_iter().any(|parts| {
        let closeness = onsets
            .iter()
            .map(|onset| (TAU * parts * click.beat_at(onset.seconds)).cos());
        closeness.sum::<f64>() >= needed
    })
}
