//! The one conversion between seconds and quarter notes.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

/// A place whose time is known. From here to the next anchor the tempo holds.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Anchor {
    /// When.
    pub seconds: f64,
    /// Where.
    #[serde(rename = "beats")]
    pub quarters: f64,
    /// Quarter notes a minute.
    pub tempo: f64,
}

impl Anchor {
    /// An anchor from its parts.
    pub fn new(seconds: f64, quarters: f64, tempo: f64) -> Self {
        Self {
            seconds,
            quarters,
            tempo,
        }
    }
}

/// A tempo that changes in steps. Before the first anchor and after the last, the nearest holds.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct TempoCurve(
    /// Never empty, and rising in both seconds and quarters.
    Vec<Anchor>,
);

impl TempoCurve {
    /// The tempo where nobody has said otherwise.
    pub const DEFAULT_TEMPO: f64 = 120.0;
    /// The tempos that a host may report, and that a stored curve may have.
    pub const TEMPOS: RangeInclusive<f64> = 5.0..=1000.0;

    /// One tempo throughout.
    pub fn through(anchor: Anchor) -> Self {
        Self(vec![anchor])
    }

    /// `None` if there are none. They must rise in both seconds and quarters.
    pub fn from_anchors(anchors: Vec<Anchor>) -> Option<Self> {
        (!anchors.is_empty()).then_some(Self(anchors))
    }

    /// Adds an anchor, and drops those that disagree about what comes before and after it.
    pub fn insert(&mut self, anchor: Anchor) {
        let anchors = &mut self.0;
        anchors.retain(|other| {
            (other.seconds - anchor.seconds) * (other.quarters - anchor.quarters) > 0.0
        });
        let place = anchors.partition_point(|other| other.seconds < anchor.seconds);
        anchors.insert(place, anchor);
    }

    /// Makes this the only tempo, from the first anchor on.
    pub fn set_tempo(&mut self, tempo: f64) {
        *self = Self::through(Anchor { tempo, ..self.0[0] });
    }

    /// Makes everything happen this much later.
    pub fn delay(&mut self, seconds: f64) {
        self.0
            .iter_mut()
            .for_each(|anchor| anchor.seconds += seconds);
    }

    /// Whether a curve that was stored can be used.
    pub fn is_valid(&self) -> bool {
        let is_in_range = |anchor: &Anchor| {
            Self::TEMPOS.contains(&anchor.tempo)
                && anchor.seconds.abs() < 1e9
                && anchor.quarters.abs() < 1e9
        };
        !self.0.is_empty()
            && self.0.iter().all(is_in_range)
            && self
                .0
                .is_sorted_by(|a, b| a.seconds < b.seconds && a.quarters < b.quarters)
    }

    /// In quarter notes a minute.
    pub fn tempo_at(&self, seconds: f64) -> f64 {
        self.last_anchor(|anchor| anchor.seconds <= seconds).tempo
    }

    /// The place that is reached at this time.
    pub fn quarters_at(&self, seconds: f64) -> f64 {
        let anchor = self.last_anchor(|anchor| anchor.seconds <= seconds);
        anchor.quarters + (seconds - anchor.seconds) * anchor.tempo / 60.0
    }

    /// The time at which this place is reached.
    pub fn seconds_at(&self, quarters: f64) -> f64 {
        let anchor = self.last_anchor(|anchor| anchor.quarters <= quarters);
        anchor.seconds + (quarters - anchor.quarters) * 60.0 / anchor.tempo
    }

    fn last_anchor(&self, is_reached: impl Fn(&Anchor) -> bool) -> Anchor {
        self.0[self.0.partition_point(is_reached).saturating_sub(1)]
    }
}
