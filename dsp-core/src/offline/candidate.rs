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
