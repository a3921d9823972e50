//! From seconds to ticks: the tempi and time signatures of a file that is being written.

use midly::num::{u24, u28};
use tasto_music::{Anchor, Piece, TempoCurve, TempoMap, metre};

use super::standard::DEFAULT_MICROSECONDS_PER_BEAT;

/// Ticks to a quarter note, finest first. A file gets the finest that keeps it under `MAX_TICKS`.
const RESOLUTIONS: [u16; 6] = [960, 480, 240, 96, 48, 24];
/// pretty_midi takes a longer file for corrupt.
const MAX_TICKS: f64 = 9_999_000.0;
/// A beat this near to the start of the file is taken to be on it.
const SHORTEST_LEAD_IN_SECONDS: f64 = 0.015;

/// From here to the next one, the tempo holds.
pub(super) struct Tempo {
    pub tick: u32,
    pub microseconds_per_quarter: u32,
}

pub(super) struct TickClock {
    pub ticks_per_quarter: u16,
    /// The first is at tick 0.
    pub tempi: Vec<Tempo>,
    /// Each time signature, and the tick at which it begins.
    pub metres: Vec<(u32, (u8, u8))>,
    /// What a player makes of `tempi`.
    curve: TempoCurve,
    start_seconds: f64,
}

impl TickClock {
    /// A clock for music that ends at `end_seconds`.
    pub fn new(piece: &Piece, end_seconds: f64) -> Self {
        let bars = match &piece.tempo_map {
            Some(map) => Bars::following(map, -piece.from_seconds, end_seconds),
            None => Bars::steady(piece, end_seconds),
        };
        let quarters = bars.landmarks.last().map_or(0.0, |last| last.quarters);
        let fits = |&ticks: &u16| quarters * f64::from(ticks) < MAX_TICKS;
        let coarsest = RESOLUTIONS[RESOLUTIONS.len() - 1];
        let ticks_per_quarter = RESOLUTIONS.into_iter().find(fits).unwrap_or(coarsest);
        let resolution = f64::from(ticks_per_quarter);
        let tick_at = |quarters: f64| writable(quarters * resolution);

        // Each tempo aims from where the rounded ones before it have led, so no error builds up.
        let (mut tempi, mut tick, mut seconds) = (Vec::new(), 0, 0.0);
        let mut anchors = Vec::new();
        for landmark in &bars.landmarks {
            let next = tick_at(landmark.quarters).max(tick + 1);
            let quarters = f64::from(next - tick) / resolution;
            let microseconds = (1e6 * (landmark.seconds - seconds) / quarters).round() as u32;
            let microseconds_per_quarter = microseconds.clamp(1, u24::max_value().as_int());
            tempi.push(Tempo {
                tick,
                microseconds_per_quarter,
            });
            let tempo = 60e6 / f64::from(microseconds_per_quarter);
            anchors.push(Anchor::new(seconds, f64::from(tick) / resolution, tempo));
            tick = next;
            seconds += quarters * f64::from(microseconds_per_quarter) / 1e6;
        }
        let in_ticks = |(quarters, metre)| (tick_at(quarters), metre);
        Self {
            ticks_per_quarter,
            tempi,
            metres: bars.metres.into_iter().map(in_ticks).collect(),
            curve: TempoCurve::from_anchors(anchors).expect("there is always a landmark"),
            start_seconds: -piece.from_seconds,
        }
    }

    /// The ticks of a span, at least one apart. `None` if it is over before the file starts.
    pub fn span(&self, start: f64, end: f64) -> Option<(u32, u32)> {
        let first = self.tick(start);
        (end + self.start_seconds >= 0.0).then(|| (first, self.tick(end).max(first + 1)))
    }

    fn tick(&self, seconds: f64) -> u32 {
        let quarters = self.curve.quarters_at(seconds + self.start_seconds);
        writable(quarters * f64::from(self.ticks_per_quarter))
    }
}

fn writable(tick: f64) -> u32 {
    (tick.round() as u32).min(u28::max_value().as_int() - 1)
}

/// A place that the file must reach at a given time, both counted from its start.
#[derive(Default)]
struct Landmark {
    quarters: f64,
    seconds: f64,
}

/// The layout of a file in quarter notes.
struct Bars {
    /// Never empty. The last is not before the end of the music.
    landmarks: Vec<Landmark>,
    metres: Vec<(f64, (u8, u8))>,
}

impl Landmark {
    /// The seconds that a quarter note takes on the way there.
    fn pace_to(&self, later: &Self) -> f64 {
        (later.seconds - self.seconds) / (later.quarters - self.quarters)
    }
}

/// Only those at which the tempo changes, and the last.
fn turning_points(all: impl Iterator<Item = Landmark>) -> Vec<Landmark> {
    let mut kept = vec![Landmark::default()];
    for next in all.filter(|it| it.quarters > 0.0) {
        if let [.., before, last] = &kept[..]
            && (before.pace_to(last) - last.pace_to(&next)).abs() <= 1e-7
        {
            kept.pop();
        }
        kept.push(next);
    }
    kept.split_off(1)
}

impl Bars {
    fn steady(piece: &Piece, end_seconds: f64) -> Self {
        let quarter_seconds = match piece.tempo {
            bpm @ 4.0..=1000.0 => 60.0 / bpm,
            _ => f64::from(DEFAULT_MICROSECONDS_PER_BEAT) / 1e6,
        };
        let quarters = ((end_seconds - piece.from_seconds) / quarter_seconds).ceil();
        let quarters = quarters.clamp(1.0, MAX_TICKS);
        Self {
            landmarks: vec![Landmark {
                quarters,
                seconds: quarters * quarter_seconds,
            }],
            metres: piece.metres(),
        }
    }

    /// The time before the first beat becomes whole beats, or else a short bar of its own, at a
    /// tempo near that of the music. A pickup bar then leads to the first downbeat.
    fn following(map: &TempoMap, start_seconds: f64, end_seconds: f64) -> Self {
        let seconds_at = |beat: i64| map.seconds_at(beat as f64) + start_seconds;
        let first = map.beat_at(-start_seconds - SHORTEST_LEAD_IN_SECONDS);
        let first = first.ceil().max(0.0) as i64;
        let beat_quarters = metre::beat_quarters(map.metre_at(first as f64));
        let lead_in_beats = seconds_at(first) / (seconds_at(first + 1) - seconds_at(first));

        let mut metres = Vec::new();
        let (mut whole_beats, mut short_bar) = (0, 0.0);
        if seconds_at(first) >= SHORTEST_LEAD_IN_SECONDS {
            if lead_in_beats > std::f64::consts::FRAC_1_SQRT_2 {
                whole_beats = lead_in_beats.round() as i64;
            } else {
                // Ableton Live takes no shorter bar than 1/16. Less than that is left to the first beat.
                let unit = (4.0 / (lead_in_beats * beat_quarters))
                    .log2()
                    .round()
                    .exp2();
                if unit <= 16.0 {
                    short_bar = 4.0 / unit.max(1.0);
                    metres.push((0.0, (1, (4.0 / short_bar) as u8)));
                }
            }
        }
        let before = short_bar + whole_beats as f64 * beat_quarters - map.quarters_at(first as f64);
        let quarters_at = |beat: i64| before + map.quarters_at(beat as f64);

        let sections = map.sections();
        let current = sections
            .partition_point(|section| section.0 as i64 <= first)
            .saturating_sub(1);
        let (downbeat, (count, unit)) = sections[current];
        let per_bar = i64::from(metre::beats_per_bar((count, unit)));
        let pickup = (downbeat as i64 - first + whole_beats).rem_euclid(per_bar);
        if pickup > 0 {
            metres.push((
                short_bar,
                ((pickup * i64::from(count) / per_bar) as u8, unit),
            ));
        }
        metres.push((short_bar + pickup as f64 * beat_quarters, (count, unit)));
        for &(beat, metre) in &sections[current + 1..] {
            metres.pop_if(|last| last.0 >= quarters_at(beat as i64));
            metres.push((quarters_at(beat as i64), metre));
        }

        // Past the last beat that was found the tempo holds, so one landmark does for all the rest.
        let last = (map.beat_at(end_seconds).ceil().min(MAX_TICKS) as i64).max(first + 1);
        let found = first..last.min(map.beats().len() as i64).max(first + 1);
        let landmarks = turning_points(found.chain([last]).map(|beat| Landmark {
            quarters: quarters_at(beat),
            seconds: seconds_at(beat),
        }));
        Self { landmarks, metres }
    }
}
