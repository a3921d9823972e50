//! What the bars' network hears of each beat: how it stands out, and after how many beats the music
//! comes round again. None of it depends on the key.

use std::ops::Range;

use tasto_nn::{Row, Rows};

use crate::playing::{Playing, Stroke, chroma};

const PARTS: usize = 12;
const LAGS: [usize; 13] = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 14, 16];
/// The lengths of bar for which accents are averaged, and over how many beats on each side.
const PERIODS: [usize; 7] = [2, 3, 4, 5, 6, 7, 8];
const REACH: usize = 24;
const ACCENTS: usize = 19;
/// A note that comes this share of a beat early belongs to it.
const EARLY: f64 = 0.1;

/// What is played in one beat.
struct Figure<'a> {
    seconds: f64,
    strokes: &'a [Stroke],
    /// Those on the beat itself.
    first: &'a [Stroke],
    pedal_lifts: bool,
    /// Of the onset on the beat: the beats until the next, and the top voice's step to it.
    gap: f64,
    step: Option<f64>,
    /// For each part of the beat: whether something begins, and its lowest and highest pitch.
    rhythm: [f32; PARTS],
    outline: [Option<[f32; 2]>; PARTS],
}

/// `beats` has two times or more.
pub fn accents(playing: &Playing, beats: &[f64]) -> Rows {
    let length = |beat: usize| {
        let beat = beat.min(beats.len() - 2);
        beats[beat + 1] - beats[beat]
    };
    let figures = (0..beats.len()).map(|beat| {
        let early = EARLY * length(beat.saturating_sub(1));
        let span = beats[beat] - early..beats[beat] + (1.0 - EARLY) * length(beat);
        Figure::new(playing, span, beats[beat], length(beat))
    });
    let figures = Vec::from_iter(figures);
    let near =
        |beat: usize, reach: usize| beat.saturating_sub(reach)..beats.len().min(beat + reach + 1);
    let accents = Vec::from_iter((0..beats.len()).map(|beat| accents_of(&figures, beat)));
    let likenesses = (0..beats.len())
        .map(|beat| LAGS.map(|lag| Some(figures[beat].likeness(&figures[beat.checked_sub(lag)?]))));
    let likenesses = Vec::from_iter(likenesses);

    Rows::build(beats.len(), |beat, row| {
        let figure = &figures[beat];
        row.log_bins(8, 0.2..=2.5, figure.seconds);
        row.extend(figure.rhythm);
        row.put(figure.first.is_empty());
        row.bins(
            9,
            -4.0..=4.0,
            figure.step.map(|up| up.signum() * up.abs().sqrt()),
        );
        row.log_bins(7, 0.25..=6.0, figure.gap);
        row.extend([beat == 0, beat + 1 == beats.len()].map(f32::from));
        let around = near(beat, REACH);
        let usual = mean(around.clone().map(|other| accents[other]));
        row.extend(difference(accents[beat], usual, 1.0));
        for period in PERIODS {
            let in_step = around
                .clone()
                .filter(|other| other.abs_diff(beat) % period == 0);
            row.extend(difference(
                mean(in_step.map(|other| accents[other])),
                usual,
                2.5,
            ));
        }
        repetition(&likenesses[around], &likenesses[beat], row);
    })
}

type Likenesses = [Option<[f32; 4]>; LAGS.len()];

fn repetition(around: &[Likenesses], own: &Likenesses, row: &mut Row) {
    let usual = mean(around.iter().flatten().flatten().copied());
    for (lag, own) in own.iter().enumerate() {
        let all = around.iter().filter_map(|it| it[lag]).chain([usual]);
        row.extend(difference(own.unwrap_or(usual), usual, 1.0));
        row.extend(difference(mean(all), usual, 6.0));
    }
}

impl<'a> Figure<'a> {
    fn new(playing: &'a Playing, span: Range<f64>, start: f64, seconds: f64) -> Self {
        let (mut rhythm, mut outline) = ([0.0; PARTS], [None; PARTS]);
        for onset in playing.within(span.clone()) {
            let part = (playing.seconds(onset) - start) / seconds * PARTS as f64;
            let part = (part.round().max(0.0) as usize).min(PARTS - 1);
            rhythm[part] = 1.0;
            outline[part] = Some(playing.outer(onset).map(|it| it.pitch.into()));
        }
        let on_beat = span.start..start + EARLY * seconds;
        let first = playing.within(on_beat.clone()).last();
        let top = |onset: usize| f64::from(playing.outer(onset)[1].pitch);
        Self {
            seconds,
            gap: first.map_or(0.0, |onset| playing.gaps(onset)[1] / seconds),
            step: first.map(|onset| top(onset) - top(onset.saturating_sub(1))),
            strokes: playing.struck_within(span),
            first: playing.struck_within(on_beat.clone()),
            pedal_lifts: playing.within(on_beat).any(|onset| playing.pedal(onset)[0]),
            rhythm,
            outline,
        }
    }

    /// In rhythm, in the very notes, in outline, and in how the tune moves.
    fn likeness(&self, other: &Self) -> [f32; 4] {
        let mut sums = [0.0; 3];
        for (part, own) in self.outline.iter().enumerate() {
            let beside = [part, part.wrapping_sub(1), part + 1];
            let theirs = beside.iter().find_map(|&part| *other.outline.get(part)?);
            if let Some((own, theirs)) = own.zip(theirs) {
                let apart = [0, 1].map(|voice| (own[voice] - theirs[voice]).abs());
                sums[0] += 1.0;
                sums[1] += apart.iter().filter(|&&it| it == 0.0).count() as f32 / 2.0;
                sums[2] += apart.iter().map(|it| (-it / 5.0).exp()).sum::<f32>() / 2.0;
            }
        }
        let most = self
            .rhythm
            .iter()
            .sum::<f32>()
            .max(other.rhythm.iter().sum());
        let [rhythm, notes, outline] = sums.map(|sum| if most > 0.0 { sum / most } else { 1.0 });
        let motion = match (self.step, other.step) {
            (Some(own), Some(theirs)) => {
                (-(own - theirs).abs() / 2.0 - (self.gap / other.gap).ln().abs()).exp() as f32
            }
            (own, theirs) => f32::from(own == theirs),
        };
        [rhythm, notes, outline, motion]
    }
}

fn accents_of(figures: &[Figure], beat: usize) -> [f32; ACCENTS] {
    let (figure, before) = (&figures[beat], &figures[beat.saturating_sub(1)]);
    let strokes = |beats: Range<usize>| {
        let figures = &figures[beats.start..beats.end.min(figures.len())];
        figures.iter().flat_map(|it| it.strokes)
    };
    let change = |reach: usize| {
        let weight = |stroke: &Stroke| stroke.held.clamp(0.05, figure.seconds.max(0.05));
        let past = chroma(strokes(beat.saturating_sub(reach)..beat), weight);
        let coming = chroma(strokes(beat..beat + reach), weight);
        let new = past
            .iter()
            .zip(coming)
            .map(|(past, coming)| (coming - past).max(0.0).powi(2));
        2.0 * f64::from(new.sum::<f32>().sqrt())
    };
    let depth = |strokes: &[Stroke]| {
        strokes
            .iter()
            .map(|it| (72.0 - f64::from(it.pitch)).max(0.0))
            .fold(0.0, f64::max)
            / 12.0
    };
    let most = |of: fn(&Stroke) -> f64| figure.first.iter().map(of).fold(0.0, f64::max);
    let in_beats = |seconds: f64| (seconds / figure.seconds).min(4.0).ln_1p() * 2.0;
    let bass = |figure: &Figure| {
        figure
            .strokes
            .iter()
            .map(|it| it.pitch)
            .min()
            .map(|pitch| pitch % 12)
    };
    let top = figure.first.iter().max_by_key(|it| it.pitch);
    let around = chroma(strokes(beat.saturating_sub(REACH)..beat + REACH), |it| {
        it.held.min(1.0)
    });
    let accents = [
        2.0 * figure.gap.min(4.0).ln_1p(),
        2.0 * f64::from(figure.first.is_empty()),
        figure.step.map_or(0.0, |up| up.abs().min(7.0).sqrt()),
        f64::from(figure.step == Some(0.0)),
        // A tune rests on the notes that it uses most.
        top.map_or(0.0, |it| {
            3.0 * f64::from(around[usize::from(it.pitch % 12)])
        }),
        change(1),
        change(2),
        change(3),
        change(4),
        (figure.first.len() as f64).ln_1p() * 2.0,
        depth(figure.first),
        depth(figure.strokes),
        3.0 * most(|it| it.force).max(3.4),
        in_beats(most(|it| it.held)),
        in_beats(most(|it| it.sounding)),
        in_beats(top.map_or(0.0, |it| it.held)),
        f64::from(figure.pedal_lifts) + 0.5 * f64::from(bass(figure) != bass(before)),
        f64::from(figure.rhythm.iter().sum::<f32>()).ln_1p() * 2.0,
        4.0 * (figure.seconds / before.seconds).ln().clamp(-0.4, 0.4),
    ];
    accents.map(|accent| accent as f32)
}

fn mean<const N: usize>(values: impl Iterator<Item = [f32; N]>) -> [f32; N] {
    let add = |(sums, count): ([f32; N], f32), next: [f32; N]| {
        (
            std::array::from_fn(|index| sums[index] + next[index]),
            count + 1.0,
        )
    };
    let (sums, count) = values.fold(([0.0; N], 0.0), add);
    sums.map(|sum| sum / count.max(1.0))
}

fn difference<const N: usize>(own: [f32; N], usual: [f32; N], scale: f32) -> [f32; N] {
    std::array::from_fn(|index| scale * (own[index] - usual[index]))
}
