//! The inputs and outputs of a network: a row of numbers for each step of a sequence.

use std::ops::{Index, RangeInclusive};

/// Rows of one width.
#[derive(Debug, Clone, Default)]
pub struct Rows {
    width: usize,
    values: Vec<f32>,
}

impl Rows {
    /// `values` holds one row after another.
    pub fn new(width: usize, values: Vec<f32>) -> Self {
        Self { width, values }
    }

    /// Has `fill` write each row. All must come out equally long.
    pub fn build(count: usize, mut fill: impl FnMut(usize, &mut Row)) -> Self {
        let mut row = Row(Vec::new());
        (0..count).for_each(|index| fill(index, &mut row));
        Self::new(row.0.len() / count.max(1), row.0)
    }

    /// The length of a row.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The rows, in order.
    pub fn iter(&self) -> std::slice::ChunksExact<'_, f32> {
        self.values.chunks_exact(self.width.max(1))
    }
}

impl Index<usize> for Rows {
    type Output = [f32];

    fn index(&self, row: usize) -> &[f32] {
        &self.values[row * self.width..][..self.width]
    }
}

/// A row that is being written.
pub struct Row(Vec<f32>);

impl Row {
    /// One number.
    pub fn put(&mut self, value: impl Into<f64>) {
        self.0.push(value.into() as f32);
    }

    /// Several.
    pub fn extend(&mut self, values: impl IntoIterator<Item = f32>) {
        self.0.extend(values);
    }

    /// `count` numbers, of which only this one is 1.
    pub fn one_of(&mut self, count: usize, which: Option<usize>) {
        self.extend((0..count).map(|index| f32::from(Some(index) == which)));
    }

    /// `count` numbers spread over a range. Each value is shared between the two nearest to it.
    pub fn bins(
        &mut self,
        count: usize,
        range: RangeInclusive<f64>,
        values: impl IntoIterator<Item = f64>,
    ) {
        let start = self.0.len();
        self.0.resize(start + count, 0.0);
        for value in values {
            let share = (value - range.start()) / (range.end() - range.start());
            let place = share.clamp(0.0, 1.0) * (count - 1) as f64;
            let below = (place as usize).min(count - 2);
            self.0[start + below] += (below as f64 + 1.0 - place) as f32;
            self.0[start + below + 1] += (place - below as f64) as f32;
        }
    }

    /// The same for one value, in steps of equal ratio.
    pub fn log_bins(&mut self, count: usize, range: RangeInclusive<f64>, value: f64) {
        let logs = range.start().ln()..=range.end().ln();
        self.bins(count, logs, [value.max(1e-9).ln()]);
    }
}

/// Logits as the logarithms of probabilities that add up to 1.
pub fn log_softmax(logits: &[f32]) -> Vec<f32> {
    let top = logits.iter().copied().fold(f32::MIN, f32::max);
    let total = top
        + logits
            .iter()
            .map(|logit| (logit - top).exp())
            .sum::<f32>()
            .ln();
    logits.iter().map(|logit| logit - total).collect()
}

/// The place of the highest, or 0 if there are none.
pub fn argmax(scores: impl IntoIterator<Item = f32>) -> usize {
    let scores = scores.into_iter().enumerate();
    let better = |best: (usize, f32), next: (usize, f32)| if next.1 > best.1 { next } else { best };
    scores.reduce(better).map_or(0, |(place, _)| place)
}
