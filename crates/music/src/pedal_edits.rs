//! The user's changes to the detected pedal.

use serde::{Deserialize, Serialize};

use crate::note::PedalSpan;

/// What is left of a span that was cut, if it is shorter than this, is no use to anyone.
const SHORTEST_SECONDS: f64 = 0.01;
/// Time for the dampers to do their work.
const CHANGE_SECONDS: f64 = 0.06;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Stretch {
    from: f64,
    until: f64,
    is_down: bool,
}

/// Stretches in which the pedal is down or up, whatever was heard. A later one overrules an earlier.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct PedalEdits(Vec<Stretch>);

impl PedalEdits {
    /// Has the pedal down, or up, throughout this span.
    pub fn set(&mut self, span: PedalSpan, is_down: bool) {
        let (from, until) = (span.down, span.up);
        self.0.retain(|old| old.from < from || old.until > until);
        self.0.push(Stretch {
            from,
            until,
            is_down,
        });
    }

    /// Has it down throughout this span, and up just before, so that it holds nothing earlier.
    pub fn press_afresh(&mut self, span: PedalSpan) {
        let (down, up) = ((span.down - CHANGE_SECONDS).max(0.0), span.down);
        self.set(PedalSpan { down, up }, false);
        self.set(span, true);
    }

    /// The detected pedal as the user wants it.
    pub fn apply(&self, mut spans: Vec<PedalSpan>) -> Vec<PedalSpan> {
        let span = |down, up| PedalSpan { down, up };
        for edit in &self.0 {
            let first = spans.partition_point(|span| span.up <= edit.from);
            let end = spans.partition_point(|span| span.down < edit.until);
            let touched = first..end.max(first);
            let under = &spans[touched.clone()];
            let down = under.first().map_or(edit.from, |it| it.down.min(edit.from));
            let up = under.last().map_or(edit.until, |it| it.up.max(edit.until));
            let mut parts = match edit.is_down {
                true => vec![span(down, up)],
                false => vec![span(down, edit.from), span(edit.until, up)],
            };
            parts.retain(|part| part.up - part.down >= SHORTEST_SECONDS);
            spans.splice(touched, parts);
        }
        spans
    }

    /// Whether edits that were stored can be used.
    pub fn is_valid(&self) -> bool {
        let is_in_order = |edit: &Stretch| [0.0, edit.from, edit.until, 1e9].is_sorted();
        self.0.iter().all(is_in_order)
    }
}
