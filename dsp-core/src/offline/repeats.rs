//! Music repeats itself. So a doubtful stroke is weighed by what was heard of its key wherever the same
//! keys are played around it. A plain one is never overruled, so a wrong note stays as it was played.

use super::candidate::Candidate;

/// Strokes that begin within this of one another are one chord.
const TOGETHER_SECONDS: f64 = 0.04;
/// Two moments are compared by the chords within so many seconds, which fade by e in so many.
const AROUND_SECONDS: f64 = 0.8;
const FADE_SECONDS: f64 = 0.5;
/// Their tempos may differ by this share.
const RUBATO: f64 = 0.15;
/// So many chords before and after a stroke are searched.
const REACH: usize = 500;
/// A moment counts by this power of its likeness, against so much for the stroke's own evidence.
const SHARPNESS: f32 = 5.0;
const OWN_WEIGHT: f32 = 0.3;
/// A few keys in common are no likeness yet: so many more are taken to differ.
const UNSEEN_KEYS: f32 = 0.3;
/// In log-odds: the most that one moment can say, and the most by which all of them move a stroke.
const SUREST: f32 = 3.0;
const MOST_CHANGE: f32 = 2.0;
/// A pianist also varies a repeat by a soft note, so its absence elsewhere counts for only this share.
const FALL_SHARE: f32 = 0.5;

/// Likely strokes that begin together.
struct Chord {
    seconds: f64,
    /// A bit for each.
    keys: u128,
}

/// A chord near some moment, timed from it.
struct Neighbour {
    seconds: f64,
    keys: u128,
    /// What each of its keys counts for.
    weight: f32,
}

/// The new log-odds of each candidate. They come in onset order.
pub(super) fn weighed(candidates: &[Candidate]) -> Vec<f32> {
    let chords = chords(candidates);
    let weigh = |own: &Candidate| {
        if own.strike > 2.0 * MOST_CHANGE {
            return own.strike;
        }
        let place = chords.partition_point(|it| it.seconds < own.onset);
        let others = &chords[place.saturating_sub(REACH)..chords.len().min(place + REACH)];
        let others = others.iter().map(|it| it.seconds);
        let here = Vec::from_iter(around(&chords, own.onset, own.key));
        let (mut sum, mut weights, mut there) = (0.0, OWN_WEIGHT, Vec::new());
        for seconds in others.filter(|it| (it - own.onset).abs() > 1.5 * TOGETHER_SECONDS) {
            there.clear();
            there.extend(around(&chords, seconds, own.key));
            let weight = likeness(&here, &there).powf(SHARPNESS);
            sum += weight * strike_at(candidates, seconds, own.key);
            weights += weight;
        }
        let change = MOST_CHANGE / SUREST * sum / weights;
        own.strike + change.max(FALL_SHARE * change)
    };
    candidates.iter().map(weigh).collect()
}

fn chords(candidates: &[Candidate]) -> Vec<Chord> {
    let mut chords = Vec::<Chord>::new();
    for &Candidate { key, onset, .. } in candidates.iter().filter(|it| it.strike > 0.0) {
        match chords.last_mut() {
            Some(last) if onset < last.seconds + TOGETHER_SECONDS => last.keys |= 1 << key,
            _ => chords.push(Chord {
                seconds: onset,
                keys: 1 << key,
            }),
        }
    }
    chords
}

/// The chords around a moment, without that key's stroke at it.
fn around(chords: &[Chord], moment: f64, key: usize) -> impl Iterator<Item = Neighbour> {
    let near = &chords[chords.partition_point(|it| it.seconds < moment - AROUND_SECONDS)..];
    let timed = near.iter().map(move |it| {
        let seconds = it.seconds - moment;
        let own = u128::from(seconds.abs() < TOGETHER_SECONDS) << key;
        Neighbour {
            seconds,
            keys: it.keys & !own,
            weight: ((-seconds.abs() / FADE_SECONDS) as f32).exp(),
        }
    });
    timed.take_while(|it| it.seconds < AROUND_SECONDS)
}

/// The share of their keys that come in both at about the same time.
fn likeness(here: &[Neighbour], there: &[Neighbour]) -> f32 {
    let count =
        |chord: &Neighbour, among: u128| chord.weight * (chord.keys & among).count_ones() as f32;
    let common = here.iter().map(|chord| {
        let leeway = TOGETHER_SECONDS + RUBATO * chord.seconds.abs();
        let near = there
            .iter()
            .filter(|it| (it.seconds - chord.seconds).abs() < leeway);
        count(chord, near.fold(0, |keys, it| keys | it.keys))
    });
    let all = |chords: &[Neighbour]| chords.iter().map(|it| count(it, u128::MAX)).sum::<f32>();
    common.sum::<f32>() / (all(here).max(all(there)) + UNSEEN_KEYS)
}

/// The log-odds that the key was struck then.
fn strike_at(candidates: &[Candidate], seconds: f64, key: usize) -> f32 {
    let first = candidates.partition_point(|it| it.onset < seconds - TOGETHER_SECONDS);
    let near = (candidates[first..].iter()).take_while(|it| it.onset < seconds + TOGETHER_SECONDS);
    let strikes = near.filter(|it| it.key == key).map(|it| it.strike);
    strikes.fold(-SUREST, f32::max).min(SUREST)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A bass and a chord, again and again. `odd` is a key of the third chord, and its log-odds.
    fn weighed_among_repeats(odd: (usize, f32), repeats: std::ops::Range<u8>) -> f32 {
        let mut candidates = Vec::new();
        for repeat in repeats {
            let mut strokes = vec![
                (0.0, 20, 8.0),
                (0.3, 36, 8.0),
                (0.3, 39, 8.0),
                (0.3, 43, 8.0),
            ];
            if repeat == 2 {
                strokes.retain(|it| it.1 != odd.0);
                strokes.push((0.3, odd.0, odd.1));
            }
            candidates.extend(strokes.into_iter().map(|(seconds, key, strike)| {
                let onset = 0.6 * f64::from(repeat) + seconds;
                Candidate {
                    key,
                    velocity: 60,
                    strike,
                    onset,
                    release: onset + 0.2,
                    end: onset + 0.2,
                }
            }));
        }
        let place = candidates.iter().position(|it| it.strike == odd.1);
        weighed(&candidates)[place.unwrap()]
    }

    #[test]
    fn repeats_settle_a_doubtful_stroke_and_leave_a_plain_one() {
        assert!(
            weighed_among_repeats((39, -1.0), 0..6) > 0.0,
            "a faint inner note"
        );
        assert!(weighed_among_repeats((48, 0.5), 0..6) < 0.0, "an overtone");
        assert!(weighed_among_repeats((44, 1.1), 0..6) > 0.0, "a wrong note");
        assert!(
            (weighed_among_repeats((48, 1.0), 2..3) - 1.0).abs() < 0.01,
            "no repeat"
        );
    }
}
