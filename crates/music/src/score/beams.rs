//! Beams join the short notes of a beat, and plain eighths over several.

use std::ops::Range;

use super::page::{Beam, Event};
use crate::metre::{self, Metre};

/// `start` is that of the first event, in ticks from the bar line.
pub fn add_beams(events: &mut [Event], start: i64, metre: Metre, beat_ticks: i64) {
    let mut groups: Vec<(i64, Range<usize>)> = Vec::new();
    let mut now = start;
    for (index, event) in events.iter().enumerate() {
        match groups.last_mut() {
            _ if flags(event) == 0 => {}
            Some((from, group))
                if group.end == index
                    && is_one_group(&events[group.start], event, *from, now, beat_ticks) =>
            {
                group.end += 1
            }
            _ => groups.push((now, index..index + 1)),
        }
        now += event.ticks;
    }
    let reach = beat_ticks
        * match metre {
            _ if metre::is_compound(metre) => 1,
            (count, 8..) | (count @ 3, 4) => count.min(4).into(),
            (2 | 4, 4) => 2,
            _ => 1,
        };
    let is_whole = |from: i64, group: &[Event]| {
        let is_plain = |event: &Event| {
            event.triplet.is_none() && event.ticks > 0 && (flags(event) == 1 || metre.1 >= 8)
        };
        from % beat_ticks == 0
            && group.iter().all(is_plain)
            && group.iter().map(|it| it.ticks).sum::<i64>() % beat_ticks == 0
    };
    groups.dedup_by(|(from, group), (earlier, before)| {
        let joins = before.end == group.start
            && *from / reach == *earlier / reach
            && is_whole(*from, &events[group.clone()])
            && is_whole(*earlier, &events[before.clone()]);
        if joins {
            before.end = group.end;
        }
        joins
    });
    for (_, group) in groups.into_iter().filter(|(_, group)| group.len() > 1) {
        join(&mut events[group]);
    }
}

fn is_one_group(first: &Event, next: &Event, from: i64, now: i64, beat_ticks: i64) -> bool {
    from / beat_ticks == now / beat_ticks && (first.ticks == 0) == (next.ticks == 0)
}

fn join(group: &mut [Event]) {
    let counts = Vec::from_iter(group.iter().map(flags));
    for (index, event) in group.iter_mut().enumerate() {
        let has = |other: usize, level| counts.get(other).is_some_and(|&count| count > level);
        let beam = |level| match (has(index.wrapping_sub(1), level), has(index + 1, level)) {
            (true, true) => Beam::Continue,
            (true, false) => Beam::End,
            (false, true) => Beam::Begin,
            (false, false) if index == 0 => Beam::ForwardHook,
            (false, false) => Beam::BackwardHook,
        };
        event.beams = (0..counts[index]).map(beam).collect();
    }
}

fn flags(event: &Event) -> i8 {
    let value = event.value.filter(|_| !event.heads.is_empty());
    value.map_or(0, |value| (value.halvings - 2).max(0))
}
