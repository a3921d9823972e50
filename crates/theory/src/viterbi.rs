//! The best way through a sequence of choices, where staying is free and changing has a price.

use tasto_nn::argmax;

/// `scores` has a row for each step. `cost` is that of changing at a step.
pub fn viterbi<Row: AsRef<[f32]>>(
    scores: impl Iterator<Item = Row>,
    cost: impl Fn(usize) -> f32,
) -> Vec<usize> {
    // For each step: the best choice before it, and which choices came from that one.
    let (mut totals, mut steps) = (Vec::<f32>::new(), Vec::new());
    for (step, scores) in scores.enumerate() {
        totals.resize(scores.as_ref().len(), 0.0);
        let leader = argmax(totals.iter().copied());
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
    let mut choice = argmax(totals);
    let back = steps.iter().rev().map(|(leader, changes)| {
        let here = choice;
        choice = if changes[here] { *leader } else { here };
        here
    });
    let mut path = Vec::from_iter(back);
    path.reverse();
    path
}

/// Which steps belong to passages of some kind. Each earns its score there, and a passage costs
/// `cost` at each end, even at the first step or the last.
pub fn passages(scores: impl Iterator<Item = f32>, cost: f32) -> Vec<bool> {
    let scores = [-cost].into_iter().chain(scores).chain([-cost]);
    let path = viterbi(scores.map(|score| [0.0, score]), |_| cost);
    path[1..path.len() - 1].iter().map(|&it| it == 1).collect()
}

#[cfg(test)]
mod tests {
    use super::viterbi;

    #[test]
    fn no_path_scores_higher_than_the_one_it_finds() {
        const STEPS: usize = 6;
        for seed in 0..50 {
            let draw = |index: usize| ((seed * 31 + index * index) as f32).sin();
            let scores: [[f32; 3]; STEPS] =
                std::array::from_fn(|step| std::array::from_fn(|choice| draw(3 * step + choice)));
            let cost = |step: usize| 1.0 + draw(100 + step);
            let total = |path: &[usize]| -> f32 {
                let changes = (1..STEPS).filter(|&step| path[step] != path[step - 1]);
                let earned = (0..STEPS).map(|step| scores[step][path[step]]);
                earned.sum::<f32>() - changes.map(cost).sum::<f32>()
            };
            let found = total(&viterbi(scores.iter(), cost));
            for number in 0..3_usize.pow(STEPS as u32) {
                let path: [_; STEPS] =
                    std::array::from_fn(|at| number / 3_usize.pow(at as u32) % 3);
                assert!(total(&path) <= found + 1e-5, "seed {seed}: {path:?}");
            }
        }
    }
}
