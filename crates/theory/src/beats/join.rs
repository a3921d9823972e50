//! One map for several pieces. Empty bars fill the silence between them.

use tasto_music::{Metre, TempoMap, median, metre};

use super::tracker::Beat;

/// One piece's beats: two or more.
pub struct Counted {
    pub beats: Vec<Beat>,
    /// A time signature that has its kind of beat.
    pub usual: Metre,
    /// Its first onset, which may come before its first beat.
    pub start: f64,
}

impl Counted {
    fn period(&self) -> f64 {
        median(
            self.beats
                .windows(2)
                .map(|it| it[1].seconds - it[0].seconds),
        )
    }
}

pub fn joined(pieces: &[Counted]) -> Option<TempoMap> {
    let (mut times, mut sections) = (Vec::new(), Vec::new());
    for (index, piece) in pieces.iter().enumerate() {
        let metre = |beat: &Beat| metre::with_beats(piece.usual, beat.place.length as u8);
        let first = &piece.beats[0];
        match index.checked_sub(1) {
            Some(before) => {
                let (rests, lead_in) = between(&pieces[before], piece);
                sections.push((times.len() + rests.len(), metre(first)?));
                times.extend(rests.into_iter().chain(lead_in));
            }
            None => {
                let (beat, length) = (first.place.beat, first.place.length);
                let line = piece.beats.get((length - beat) % length);
                sections.push(((length - beat) % length, metre(line.unwrap_or(first))?));
            }
        }
        for beat in &piece.beats {
            if beat.place.beat == 0 {
                sections.push((times.len(), metre(beat)?));
            }
            times.push(beat.seconds);
        }
    }
    TempoMap::of_sections(times, sections)
}

/// The beats that end one piece's last bar and fill the silence, and those that open the next one's first.
fn between(before: &Counted, after: &Counted) -> (Vec<f64>, Vec<f64>) {
    let (last, first) = (before.beats[before.beats.len() - 1], after.beats[0]);
    let (left, length) = (last.place.length - last.place.beat, last.place.length);
    let early = ((first.seconds - after.start) / after.period() - 0.1).ceil() as usize;
    let lead_in = first.place.beat + first.place.length * usize::from(early > first.place.beat);
    // Where there is little room, all are shortened alike.
    let needed = left as f64 * before.period() + lead_in as f64 * after.period();
    let scale = ((first.seconds - last.seconds) / needed).min(1.0);
    let [old, new] = [before, after].map(|piece| scale * piece.period());

    let bar_line = first.seconds - lead_in as f64 * new;
    let closing = last.seconds + (left - 1) as f64 * old;
    let empty_bars = (((bar_line - closing) / old - 1.0) / length as f64).round() as usize;
    let count = 1 + empty_bars * length;
    let own = (1..left).map(|beat| last.seconds + beat as f64 * old);
    let empty = (1..count).map(|beat| closing + (bar_line - closing) * beat as f64 / count as f64);
    let opening = (0..lead_in).map(|beat| bar_line + beat as f64 * new);
    (own.chain(empty).collect(), opening.collect())
}
