//! The harmony. A plain chord that is struck with its bass is followed at once. Otherwise the notes of
//! the last moments are weighed, and another chord must fit them clearly better, for a while.

use tasto_music::{CHORD_QUALITIES, Chord, PLAIN_QUALITIES};

use crate::strokes::{KeySet, Stroke, Strokes, Voicing};

/// The pad lies in the octave from here up, so that notes which two chords share stay where they are.
const LOWEST_VOICE: u8 = 55;
/// It bridges rests this short.
const REST_SECONDS: f64 = 0.4;
/// A note gains its full weight in this time, so that a passing note counts for little.
const SETTLE_SECONDS: f64 = 0.4;
const FIRST_WEIGHT: f64 = 0.8;
/// The time constants with which it loses weight while it sounds, and afterwards.
const RING_SECONDS: f64 = 0.9;
const MEMORY_SECONDS: f64 = 0.2;
/// What a note of the chord that is playing keeps, for as long as it sounds.
const HELD_WEIGHT: f64 = 0.4;
/// A note above this pitch is likely to be the melody's, and weighs that much.
const MELODY: (u8, f64) = (71, 0.6);
/// Below this weight a note has not been played, and the pad leaves it out.
const HEARD: f32 = 0.33;
/// What a chord's score loses for each weight outside it, and for each note that has not been heard.
const OUTSIDE: f32 = 0.4;
const MISSING: f32 = 0.25;
/// What it loses for being neither major nor minor, and for each note past the third.
const UNUSUAL: f32 = 0.35;
const EXTRA_NOTE: f32 = 0.6;
/// What it gains if the bass is its root.
const ON_ROOT: f32 = 0.6;
/// By how much and for how long another chord must lead.
const LEAD: f32 = 0.5;
const LEAD_SECONDS: f64 = 0.08;

/// Pitch classes, C in the lowest bit.
type Classes = u16;

#[derive(Clone, Copy, PartialEq)]
struct Harmony {
    root: u8,
    classes: Classes,
    /// What its score loses for its kind.
    cost: f32,
}

impl Harmony {
    fn new(root: u8, quality: usize) -> Self {
        let intervals = CHORD_QUALITIES[quality].1;
        let is_unusual = !matches!(intervals, [0, 3 | 4, 7, ..]);
        Self {
            root,
            classes: classes_of(intervals.iter().map(|up| root + up)),
            cost: EXTRA_NOTE * (intervals.len() as f32 - 3.0) + UNUSUAL * f32::from(is_unusual),
        }
    }

    fn score(&self, weights: &[f32; 12], bass: Option<u8>) -> f32 {
        let fit = |(class, &weight): (usize, &f32)| match self.classes >> class & 1 {
            0 => -OUTSIDE * weight,
            _ if weight < HEARD => -MISSING,
            _ => weight,
        };
        let is_on_root = bass.is_some_and(|pitch| pitch % 12 == self.root);
        weights.iter().enumerate().map(fit).sum::<f32>() + ON_ROOT * f32::from(is_on_root)
            - self.cost
    }
}

#[derive(Default)]
pub(crate) struct Pad {
    harmony: Option<Harmony>,
    /// Those of its notes that have been played.
    playing: Classes,
    /// Since when another chord has led.
    led_since: Option<f64>,
    /// Notes that ended before this belong to an earlier chord.
    changed_at: f64,
}

impl Pad {
    pub fn follow(&mut self, strokes: &Strokes, group: KeySet, now: f64) -> Option<Voicing> {
        if strokes.sounding.is_empty() {
            let ends = self.harmony.is_some() && strokes.has_been_silent_for(REST_SECONDS, now);
            return ends.then(|| {
                *self = Self::default();
                Voicing::default()
            });
        }
        if strokes.is_gathering() {
            return None;
        }
        if let Some(struck) = self.struck_chord(strokes, group) {
            (self.harmony, self.led_since, self.changed_at) = (Some(struck), None, now);
        }
        let weights = self.weigh(strokes, now);
        let heard = classes_of((0..12).filter(|&class| weights[usize::from(class)] >= HEARD));
        self.follow_weights(&weights, strokes.sounding.lowest(), heard, now);

        let playing = self.harmony?.classes & (heard | self.playing);
        (std::mem::replace(&mut self.playing, playing) != playing).then(|| {
            let voices = LOWEST_VOICE..LOWEST_VOICE + 12;
            let velocities = (strokes.sounding.iter()).map(|it| strokes.get(it).velocity);
            Voicing {
                keys: voices.filter(|it| playing >> (it % 12) & 1 == 1).collect(),
                velocity: (velocities.map(usize::from).sum::<usize>() / strokes.sounding.len())
                    as u8,
                is_struck: false,
            }
        })
    }

    /// The chord that these new notes make: alone, with all that sounds, or under a melody note.
    fn struck_chord(&self, strokes: &Strokes, group: KeySet) -> Option<Harmony> {
        let accompaniment = group.without(KeySet::of(group.highest()?));
        let (keys, chord) = [strokes.sounding, group, accompaniment]
            .into_iter()
            .filter(|keys| group.len() >= 2 && keys.len() >= 3)
            .find_map(|keys| Some((keys, chord_of(keys)?)))?;
        let [root, quality, _] = chord.parts();
        let (new, played) = (Harmony::new(root, quality.into()), classes_of(keys.iter()));
        let under_melody = classes_of(keys.without(KeySet::of(keys.highest()?)).iter());
        let Some(old) = self.harmony else {
            return Some(new);
        };
        // An upper note over the chord that is playing is no new harmony.
        let is_the_same = played & old.classes == old.classes && under_melody & !old.classes == 0;
        // A tune in thirds makes a chord at each step, and a passing note a suspension or an added note.
        let has_bass =
            group.lowest() == strokes.sounding.lowest() || group.lowest()? < LOWEST_VOICE;
        let intervals = CHORD_QUALITIES[usize::from(quality)].1;
        let is_plain = (intervals.windows(2)).all(|it| [it[0] + 3, it[0] + 4].contains(&it[1]));
        (has_bass && is_plain && !is_the_same).then_some(new)
    }

    fn weigh(&self, strokes: &Strokes, now: f64) -> [f32; 12] {
        let mut weights = [0.0; 12];
        let is_recent = |it: &&Stroke| it.end > self.changed_at.max(now - 4.0 * MEMORY_SECONDS);
        for stroke in strokes.all().iter().filter(is_recent) {
            let end = stroke.end.min(now);
            let lasted = end - stroke.onset;
            let settled = FIRST_WEIGHT + (1.0 - FIRST_WEIGHT) * (lasted / SETTLE_SECONDS).min(1.0);
            let least = HELD_WEIGHT * f64::from(self.playing >> (stroke.pitch % 12) & 1);
            let faded =
                (-lasted / RING_SECONDS).exp().max(least) * ((end - now) / MEMORY_SECONDS).exp();
            let register = if stroke.pitch > MELODY.0 {
                MELODY.1
            } else {
                1.0
            };
            let weight: &mut f32 = &mut weights[usize::from(stroke.pitch % 12)];
            *weight = weight.max((settled * faded * register) as f32);
        }
        weights
    }

    fn follow_weights(&mut self, weights: &[f32; 12], bass: Option<u8>, heard: Classes, now: f64) {
        let all = (0..PLAIN_QUALITIES.into())
            .flat_map(|quality| (0..12).map(move |it| Harmony::new(it, quality)));
        let best = all
            .filter(|it| (it.classes & heard).count_ones() >= 2)
            .map(|it| (it, it.score(weights, bass)))
            .max_by(|a, b| a.1.total_cmp(&b.1));
        let to_beat = (self.harmony).map_or(0.0, |it| it.score(weights, bass)) + LEAD;
        match best.filter(|&(_, score)| score > to_beat) {
            Some((harmony, _)) if now - *self.led_since.get_or_insert(now) >= LEAD_SECONDS => {
                (self.harmony, self.led_since) = (Some(harmony), None);
            }
            Some(_) => {}
            None => self.led_since = None,
        }
    }
}

fn classes_of(pitches: impl Iterator<Item = u8>) -> Classes {
    pitches.fold(0, |set, pitch| set | 1 << (pitch % 12))
}

fn chord_of(keys: KeySet) -> Option<Chord> {
    let mut pitches = [0; 128];
    (pitches.iter_mut().zip(keys.iter())).for_each(|(place, pitch)| *place = pitch);
    Chord::of_keys(&pitches[..keys.len()])
}
