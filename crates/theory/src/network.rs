//! The one kind of network that reads sequences: a layer in, bidirectional LSTMs, a layer out.
//! `training/sequences.py` trains it, and writes its weights.

use crate::rows::Rows;

/// A row for each input, and last the bias.
struct Linear(Rows);

impl Linear {
    fn apply(&self, inputs: impl Iterator<Item = f32>) -> Vec<f32> {
        let mut rows = self.0.iter();
        let mut outputs = rows.next_back().unwrap_or_default().to_vec();
        // Most features are zero.
        for (input, weights) in inputs.zip(rows).filter(|(input, _)| *input != 0.0) {
            for (output, weight) in outputs.iter_mut().zip(weights) {
                *output += input * weight;
            }
        }
        outputs
    }

    /// As one direction of an LSTM, whose inputs are a row and then its own last output.
    fn recur<'a>(&self, rows: impl Iterator<Item = &'a [f32]>) -> Vec<Vec<f32>> {
        let width = self.0.width() / 4;
        let (mut output, mut cell) = (vec![0.0; width], vec![0.0; width]);
        let step = |row: &[f32]| {
            let gates = self.apply(row.iter().chain(&output).copied());
            for unit in 0..width {
                let [admit, keep, new, show] = [0, 1, 2, 3].map(|gate| gates[gate * width + unit]);
                cell[unit] = sigmoid(keep) * cell[unit] + sigmoid(admit) * tanh(new);
                output[unit] = sigmoid(show) * tanh(cell[unit]);
            }
            output.clone()
        };
        rows.map(step).collect()
    }
}

/// Its weights.
pub struct Network(Vec<Linear>);

impl Network {
    /// From weights that are embedded, and tested.
    pub fn new(weights: &[u8]) -> Self {
        let tables = tasto_templates::tables(weights);
        Self(
            tables
                .map(|table| Linear(Rows::new(table.columns, table.floats().collect())))
                .collect(),
        )
    }

    /// A row of logits for each row of features.
    pub fn run(&self, features: &Rows) -> Rows {
        let [first, recurrent @ .., last] = &self.0[..] else {
            return Rows::default();
        };
        let count = features.iter().len();
        let mut states = Rows::build(count, |step, row| {
            let sums = first.apply(features[step].iter().copied());
            row.extend(sums.into_iter().map(|sum| sum.max(0.0)));
        });
        for [forwards, backwards] in recurrent.as_chunks().0 {
            let (past, future) = (
                forwards.recur(states.iter()),
                backwards.recur(states.iter().rev()),
            );
            states = Rows::build(count, |step, row| {
                let both = past[step].iter().chain(&future[count - 1 - step]);
                row.extend(both.zip(&states[step]).map(|(new, old)| new + old));
            });
        }
        Rows::build(count, |step, row| {
            row.extend(last.apply(states[step].iter().copied()))
        })
    }
}

fn sigmoid(logit: f32) -> f32 {
    1.0 / (1.0 + (-logit).exp())
}

fn tanh(value: f32) -> f32 {
    2.0 * sigmoid(2.0 * value) - 1.0
}
