/// A note that some sensitivity would report.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Candidate {
    pub(crate) key: usize,
    pub(crate) velocity: u8,
    /// Log-odds, against the sensitivity's threshold.
    pub(crate) strike: f32,
    pub(crate) onset: f64,
    /// When the key comes up.
    pub(crate) release: f64,
    /// When the sound stops, which may be after later strokes of the key.
    pub(crate) end: f64,
}

impl Candidate {
    pub(crate) fn later_by(self, seconds: f64) -> Self {
        Self {
            onset: self.onset + seconds,
            release: self.release + seconds,
            end: self.end + seconds,
            ..self
        }
    }
}
