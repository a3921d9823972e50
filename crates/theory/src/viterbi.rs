//! The best way through a sequence of choices, where staying is free and changing has a price.

use crate::rows::best;

/// `scores` has a row for each step. `cost` is that of changing at a step.
pub fn steadiest<Row: AsRef<[f32]>>(
    scores: impl Iterator<Item = Row>,
    cost: impl Fn(usize) -> f32,
) -> Vec<usize> {
    // For each step: the best choice before it, and which choices came from that one.
    let (mut totals, mut steps) = (Vec::<f32>::new(), Vec::new());
    for (step, scores) in scores.enumerate() {
        totals.resize(scores.as_ref().len(), 0.0);
        let leader = best(totals.iter().copied());
        let (top, cost) = (totals[leader], cost(step));
        let changes = totals
            .iter_mut()
            .zip(scores.as_ref())
            .map(|(total, score)| {
                let has_changed = *total - top < -cost;
                *total = (*total - top).max(-cost) + score;
                has_changed
            });
        steps.push((leader, Vec::from_iter(changes)));
    }
    let mut choice = best(totals);
    let back = steps.iter().rev().map(|(leader, changes)| {
        let here = choice;
        choice = if changes[here] { *leader } else { here };
        here
    });
    let mut path = Vec::from_iter(back);
    path.reverse();
    path
}
