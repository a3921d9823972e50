//! Pedal marks as an editor gives them: a bar or two that show how, and then a word.
//! Times are ticks from the first bar line.

use std::ops::Range;

use super::BEAT_TICKS;
use super::marks::snapped;
use super::page::Mark;

/// A bar is pedalled if the pedal is down for this share of it.
const PEDALLED_SHARE: f64 = 0.3;
/// So many bars make a passage, with the pedal or without it.
const PASSAGE_BARS: usize = 4;
/// "con Ped." leaves the details to the player, and a light pedal is hard to hear. So it stands until so
/// many bars have gone by for each press.
const DRY_BARS: usize = 10;
/// A passage opens with the marks of so many.
const EXAMPLE_BARS: usize = 2;

/// `played` is when the pedal was down. `starts` are those of the notes. All are in order.
pub fn marks(played: &[Range<i64>], starts: &[i64], bars: &[Range<i64>]) -> Vec<(i64, Mark)> {
    let spans = written(played, starts, bars[bars.len() - 1].end);
    let first_start = |bar: usize| starts.get(starts.partition_point(|&it| it < bars[bar].start));
    let words = |bar, words| Some((*first_start(bar)?, Mark::PedalWords(words)));
    let begun_in = |ticks: Range<i64>| spans.iter().filter(move |it| ticks.contains(&it.start));
    let line = |span: &Range<i64>| [(span.start, Mark::PedalDown), (span.end, Mark::PedalUp)];
    let (mut marks, mut is_free) = (Vec::new(), false);
    for (passage, is_pedalled) in passages(played, bars) {
        let (first, until) = (passage.start, bars[passage.end - 1].end);
        let presses = (played.iter()).filter(|it| (bars[first].start..until).contains(&it.start));
        is_free &= is_pedalled || passage.len() < DRY_BARS * presses.count().max(1);
        if is_free {
            continue;
        }
        if !is_pedalled {
            if passage.len() < PASSAGE_BARS.min(bars.len()) {
                continue;
            }
            marks.extend(words(first, "senza Ped.").filter(|_| first > 0));
            // Here it is an effect, and a short one is not worth its mark.
            let long =
                begun_in(bars[first].start..until).filter(|it| it.end - it.start >= 3 * BEAT_TICKS);
            marks.extend(long.flat_map(line));
            continue;
        }
        let opening = bars[first].start..bars[first + EXAMPLE_BARS].start;
        let examples = Vec::from_iter(begun_in(opening.clone()));
        let shown: i64 = examples.iter().map(|it| it.end - it.start).sum();
        match examples
            .last()
            .filter(|_| 3 * shown >= 2 * (opening.end - opening.start))
        {
            Some(last) => {
                marks.extend(examples.iter().copied().flat_map(line));
                marks.extend(
                    (last.end < until).then_some((last.end, Mark::PedalWords("Ped. sim."))),
                );
            }
            None => {
                marks.extend(words(first, "con Ped."));
                is_free = true;
            }
        }
    }
    marks
}

/// All the bars, in stretches that are pedalled or not.
fn passages(played: &[Range<i64>], bars: &[Range<i64>]) -> Vec<(Range<usize>, bool)> {
    let is_pedalled = |bar: &Range<i64>| {
        let later = played[played.partition_point(|it| it.end <= bar.start)..].iter();
        let within = later.take_while(|it| it.start < bar.end);
        let down: i64 = within
            .map(|it| it.end.min(bar.end) - it.start.max(bar.start))
            .sum();
        down as f64 >= PEDALLED_SHARE * (bar.end - bar.start) as f64
    };
    let pedalled = Vec::from_iter((0..bars.len()).filter(|&bar| is_pedalled(&bars[bar])));
    let (mut passages, mut done) = (Vec::new(), 0);
    for run in pedalled.chunk_by(|a, b| b - a <= PASSAGE_BARS) {
        let own = run[0]..run[run.len() - 1] + 1;
        if run.len() >= PASSAGE_BARS && 2 * run.len() > own.len() {
            passages.extend([(done..own.start, false), (own.clone(), true)]);
            done = own.end;
        }
    }
    passages.push((done..bars.len(), false));
    passages.retain(|passage| !passage.0.is_empty());
    passages
}

/// A pianist presses the pedal after the note that it is written under. One that holds no note
/// under another only joins them, and gets no mark.
fn written(played: &[Range<i64>], starts: &[i64], end: i64) -> Vec<Range<i64>> {
    let (mut spans, mut last_up) = (Vec::new(), None);
    for span in played {
        let struck =
            &starts[..starts.partition_point(|&start| start <= span.start + BEAT_TICKS / 8)];
        let recent = struck
            .iter()
            .rev()
            .take_while(|&&start| start > span.start - BEAT_TICKS * 3 / 4);
        let on_beat = recent.copied().find(|start| start % BEAT_TICKS == 0);
        let down = on_beat
            .or(struck.last().copied())
            .or(starts.first().copied())
            .max(last_up);
        let up = snapped(span.end, starts).min(end);
        let holds_notes = |&down: &i64| {
            starts.partition_point(|&it| it <= down) < starts.partition_point(|&it| it < up)
        };
        if let Some(down) = down.filter(|down| up - down >= BEAT_TICKS && holds_notes(down)) {
            spans.push(down..up);
            last_up = Some(up);
        }
    }
    spans
}
