//! How all that lies between the notes moves when they do.

use crate::note::PedalSpan;

/// A map from old times to new ones that keeps their order.
#[derive(Debug, Clone, Default)]
pub struct Warp(
    /// Old and new times, rising in both.
    Vec<(f64, f64)>,
);

impl Warp {
    /// Through these pairs of an old and a new time, of which no two may swap their order.
    pub fn through(pairs: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let mut pairs = Vec::from_iter(pairs);
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self(pairs)
    }

    /// From the new times back to the old.
    pub fn inverse(&self) -> Self {
        Self(self.0.iter().map(|&(old, new)| (new, old)).collect())
    }

    /// The new time, which is not before 0 s.
    pub fn time(&self, seconds: f64) -> f64 {
        let (earlier, later) = self
            .0
            .split_at(self.0.partition_point(|it| it.0 <= seconds));
        let shift = |&(old, new): &(f64, f64)| new - old;
        let shift = match (earlier.last(), later.first()) {
            (Some(a), Some(b)) => shift(a) + (shift(b) - shift(a)) * (seconds - a.0) / (b.0 - a.0),
            (a, b) => a.or(b).map_or(0.0, shift),
        };
        (seconds + shift).max(0.0)
    }

    /// Both its ends.
    pub fn span(&self, span: PedalSpan) -> PedalSpan {
        PedalSpan {
            down: self.time(span.down),
            up: self.time(span.up),
        }
    }

    /// Without the spans that come to nothing.
    pub fn pedal(&self, spans: &[PedalSpan]) -> Vec<PedalSpan> {
        let moved = spans.iter().map(|&span| self.span(span));
        moved.filter(|span| span.down < span.up).collect()
    }
}
