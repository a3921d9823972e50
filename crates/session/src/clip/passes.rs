//! The passes of a host over its timeline, laid on one another. The newest is on top, and one that
//! is about to be covered is handed back whole.

use std::ops::Range;

use crate::clip_audio::{ClipAudio, Full};

/// -80 dB, which is above any dither. Less is silence, and no difference between two passes.
const SILENCE: f32 = 1e-4;

pub(super) struct Passes {
    pub audio: ClipAudio,
    /// The stretches of `audio` that were written since these were last taken.
    pub changed: Vec<Range<i64>>,
    /// The earlier passes that are still whole in `audio`. Those that touch have become one.
    intact: Vec<Range<i64>>,
    current: Range<i64>,
    has_sound: bool,
    /// The current pass, silent so far, from where it first met an earlier one.
    withheld: Option<ClipAudio>,
}

impl Passes {
    pub fn new(sample_rate: u32, start: i64) -> Self {
        Self {
            audio: ClipAudio::new(sample_rate, start),
            changed: Vec::new(),
            intact: Vec::new(),
            current: start..start,
            has_sound: false,
            withheld: None,
        }
    }

    /// Returns the passes that this begins to cover. A pass covers nothing until it has sound.
    pub fn write(&mut self, at: i64, samples: &[f32]) -> Result<Vec<ClipAudio>, Full> {
        let span = at..at + samples.len() as i64;
        self.audio.span_with(&span)?;
        if at != self.current.end {
            self.begin_pass(at);
        }
        self.current.end = span.end;
        self.has_sound |= samples.iter().any(|sample| sample.abs() >= SILENCE);
        if !self.has_sound {
            let is_free = (self.audio.stretches(span)).all(|old| old.1.iter().all(|&it| it == 0.0));
            if !is_free || self.withheld.is_some() {
                let begin = || ClipAudio::new(self.audio.sample_rate, at);
                self.withheld.get_or_insert_with(begin).append(samples)?;
            }
            return if is_free {
                self.lay(at, samples)
            } else {
                Ok(Vec::new())
            };
        }
        let mut covered = Vec::new();
        if let Some(silence) = self.withheld.take() {
            for (at, samples) in silence.stretches(silence.span()) {
                covered.extend(self.lay(at, samples)?);
            }
        }
        covered.extend(self.lay(at, samples)?);
        Ok(covered)
    }

    fn lay(&mut self, at: i64, samples: &[f32]) -> Result<Vec<ClipAudio>, Full> {
        let span = at..at + samples.len() as i64;
        let differs = self.audio.stretches(span.clone()).any(|(from, old)| {
            let mut pairs = old.iter().zip(&samples[(from - at) as usize..]);
            pairs.any(|(old, new)| (old - new).abs() >= SILENCE)
        });
        let is_covered = |it: &mut Range<i64>| differs && it.start < span.end && at < it.end;
        let covered = self.intact.extract_if(.., is_covered);
        let covered = covered.map(|pass| self.audio.part(pass)).collect();
        self.audio.write(at, samples)?;
        match self.changed.last_mut() {
            Some(last) if last.end == at => last.end = span.end,
            _ => self.changed.push(span),
        }
        Ok(covered)
    }

    fn begin_pass(&mut self, at: i64) {
        let ended = std::mem::replace(&mut self.current, at..at);
        self.withheld = None;
        if std::mem::take(&mut self.has_sound) {
            let touches = |it: &mut Range<i64>| it.start <= ended.end && ended.start <= it.end;
            let touching = self.intact.extract_if(.., touches);
            let joined =
                touching.fold(ended.clone(), |a, b| a.start.min(b.start)..a.end.max(b.end));
            self.intact.push(joined);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn samples(audio: &ClipAudio) -> Vec<f32> {
        audio.blocks().flatten().copied().collect()
    }

    #[test]
    fn every_pass_with_sound_ends_up_whole_on_top_or_handed_back() {
        for seed in 0..200 {
            let (mut dice, mut passes) = (fastrand::Rng::with_seed(seed), Passes::new(8000, 0));
            let (mut played, mut kept) = (Vec::new(), Vec::new());
            for _ in 0..6 {
                // Each begins on an even sample and ends on an odd one, so none continues another.
                let (start, length) = (2 * dice.i64(-20..20), 2 * dice.usize(..20) + 1);
                let (level, rest) = (dice.u8(..3), dice.usize(..length));
                let mut pass = vec![f32::from(level); length];
                pass[..rest].fill(0.0);
                for (index, block) in pass.chunks(4).enumerate() {
                    kept.extend(passes.write(start + 4 * index as i64, block).ok().unwrap());
                }
                played.extend((level > 0).then_some((start, pass)));
            }
            let holds = |audio: &ClipAudio, (start, pass): &(i64, Vec<f32>)| {
                samples(&audio.part(*start..start + pass.len() as i64)) == *pass
            };
            let is_on_top = |pass| holds(&passes.audio, pass);
            let is_kept = |pass| is_on_top(pass) || kept.iter().any(|audio| holds(audio, pass));
            assert!(played.last().is_none_or(is_on_top), "seed {seed}");
            assert!(played.iter().all(is_kept), "seed {seed}");
        }
    }
}
