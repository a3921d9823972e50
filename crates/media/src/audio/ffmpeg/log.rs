//! What ffmpeg logs under `-v level+...`: lines such as `[aac @ 0x5e] [error] Invalid data`.

#[derive(Debug, Clone, Default)]
pub struct Log(pub String);

impl Log {
    /// The source and the words of each line of a level such as `[info] `.
    fn at<'a>(&'a self, levels: &'a [&str]) -> impl Iterator<Item = (&'a str, &'a str)> {
        self.0.lines().filter_map(|line| {
            // A file's tags are logged too, and may say anything.
            let mut splits = levels.iter().filter_map(|level| line.split_once(level));
            splits.find(|(source, _)| source.is_empty() || source.ends_with("] "))
        })
    }

    fn info(&self) -> impl Iterator<Item = &str> {
        self.at(&["[info] "]).map(|(_, words)| words)
    }

    pub fn errors(&self) -> impl Iterator<Item = (&str, &str)> {
        self.at(&["[error] ", "[fatal] "])
    }

    /// The first name of the demuxer, if ffmpeg could open the file.
    pub fn demuxer(&self) -> Option<&str> {
        let names = self
            .info()
            .find_map(|words| words.strip_prefix("Input #0, "))?;
        names.split(',').next()
    }

    /// The file's length, unless that is a guess.
    pub fn seconds(&self) -> Option<f64> {
        if self.0.contains("Estimating duration from bitrate") {
            return None;
        }
        let clock = self
            .info()
            .find_map(|words| words.strip_prefix("  Duration: "))?;
        let push = |sum: f64, part: &str| Some(60.0 * sum + part.parse::<f64>().ok()?);
        let seconds = clock.split(',').next()?.split(':').try_fold(0.0, push);
        seconds.filter(|seconds| seconds.is_finite())
    }
}
