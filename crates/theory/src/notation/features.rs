//! What the notation's network hears of each note, once the beats are known.

use tasto_music::TempoMap;
use tasto_nn::{Row, Rows};

use crate::playing::Playing;
use crate::position::Position;

/// A row for each stroke.
pub fn features(playing: &Playing, beats: &TempoMap) -> Rows {
    let onsets = playing.onsets.iter().enumerate();
    let onset_of =
        Vec::from_iter(onsets.flat_map(|(index, onset)| onset.strokes.clone().map(move |_| index)));
    Rows::build(playing.strokes.len(), |stroke, row| {
        let position = Position::of(beats, playing.seconds(onset_of[stroke]));
        place(playing, stroke, onset_of[stroke], row);
        touch(playing, stroke, onset_of[stroke], position, row);
        time(playing, onset_of[stroke], beats, position, row);
    })
}

/// Where it lies on the keyboard, and among its neighbours.
fn place(playing: &Playing, stroke: usize, onset: usize, row: &mut Row) {
    let (pitch, now) = (
        f64::from(playing.strokes[stroke].pitch),
        playing.seconds(onset),
    );
    row.bins(15, 24.0..=108.0, [pitch]);
    row.put((pitch - 60.0) / 12.0);
    let own = &playing.onsets[onset].strokes;
    row.one_of(5, Some((stroke - own.start).min(4)));
    row.one_of(5, Some((own.end - 1 - stroke).min(4)));
    let interval = |other: usize| Some(f64::from(playing.strokes.get(other)?.pitch) - pitch);
    for other in [stroke.wrapping_sub(1), stroke + 1, own.start, own.end - 1] {
        row.bins(
            13,
            -6.0..=6.0,
            interval(other).map(|up| up.signum() * up.abs().sqrt()),
        );
    }
    for reach in [0.3, 1.0, 3.0] {
        let near = playing.struck_within(now - reach..now + reach);
        let above = || near.iter().map(|other| f64::from(other.pitch) - pitch);
        row.put(above().fold(0.0, f64::min) / 12.0);
        row.put(above().fold(0.0, f64::max) / 12.0);
        row.put(2.0 * above().map(|up| up.clamp(-1.0, 1.0)).sum::<f64>() / near.len() as f64);
    }
    let ringing = playing
        .ringing(onset)
        .filter(|it| it.start + it.held > now + 0.05);
    row.bins(
        9,
        -24.0..=24.0,
        ringing.map(|it| f64::from(it.pitch) - pitch),
    );
}

fn touch(playing: &Playing, stroke: usize, onset: usize, position: Position, row: &mut Row) {
    let (stroke, now) = (playing.strokes[stroke], playing.seconds(onset));
    row.put(3.0 * (stroke.force - playing.usual_force(onset)));
    row.put(50.0 * (stroke.start - now));
    for length in [stroke.held, stroke.sounding] {
        row.log_bins(10, 0.08..=6.0, length / position.beat_seconds);
        row.log_bins(8, 0.2..=12.0, length / playing.gaps(onset)[1]);
    }
    row.log_bins(5, 0.04..=1.0, stroke.held);
    row.extend(playing.pedal(onset).map(f32::from));
}

fn time(playing: &Playing, onset: usize, beats: &TempoMap, position: Position, row: &mut Row) {
    // A note that is a hair early belongs with the next beat.
    let beat = (position.beats + 0.04).floor();
    row.bins(49, -0.04..=0.96, [position.beats - beat]);
    let start = |beat: f64| beats.seconds_at(beat - 0.04);
    let together = playing.within(start(beat)..start(beat + 1.0));
    row.one_of(13, Some(together.len().min(12)));
    row.bins(
        25,
        0.0..=1.0,
        [onset.saturating_sub(together.start) as f64 / together.len().max(1) as f64],
    );
    for gap in playing.gaps(onset) {
        row.log_bins(26, 0.04..=3.0, gap / position.beat_seconds);
        row.log_bins(7, 0.035..=0.5, gap);
    }
    row.log_bins(6, 0.2..=3.0, position.beat_seconds);
    row.one_of(5, Some(position.strength()));
    row.put(position.is_compound);
}
