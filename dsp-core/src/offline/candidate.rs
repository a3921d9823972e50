/// A note that some sensitivity would report.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Candidate {
    /// From 0, the lowest.
    pub key: usize,
    /// 1 to 127.
    pub velocity: u8,
    /// Log-odds, against the sensitivity's threshold.
    pub strike: f32,
    /// In seconds, like the other times.
    pub onset: f64,
    /// When the key comes up.
    pub release: f64,
    /// When the sound stops, which may be after later strokes of the key.
    pub end: f64,
}

impl Candidate {
    /// The same stroke, this much later.
    pub fn later_by(self, seconds: f64) -> Self {
        Self {
            onset: self.onset + seconds,
            release: self.release + seconds,
            end: self.end + seconds,
            ..self
        }
    }

    /// Cut to a recording of this length.
    pub fn within(self, seconds: f64) -> Self {
        Self {
            onset: self.onset.clamp(0.0, seconds),
            release: self.release.clamp(0.0, seconds),
            end: self.end.clamp(0.0, seconds),
            ..self
        }
    }
}
