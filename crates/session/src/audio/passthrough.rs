//! The audio on its way through: untouched, delayed by the reported latency, or muted.

const MUTE_FADE_SECONDS: f64 = 0.005;

pub(super) struct Passthrough {
    lines: [Vec<f32>; 2],
    position: usize,
    /// `None` until the first block, which must not fade.
    gain: Option<f32>,
    fade_step: f32,
}

impl Passthrough {
    pub fn new(delay_samples: usize, rate: f64) -> Self {
        Self {
            lines: [(); 2].map(|()| vec![0.0; delay_samples.max(1)]),
            position: 0,
            gain: None,
            fade_step: (1.0 / (MUTE_FADE_SECONDS * rate)) as f32,
        }
    }

    pub fn reset(&mut self) {
        self.lines.iter_mut().for_each(|line| line.fill(0.0));
        self.gain = None;
    }

    pub fn process(&mut self, channels: &mut [&mut [f32]], delayed: bool, muted: bool) {
        if delayed {
            self.delay(channels);
        }
        let target = if muted { 0.0 } else { 1.0 };
        let start = self.gain.unwrap_or(target);
        let mut gain = start;
        if muted || start != 1.0 {
            for channel in channels {
                gain = start;
                for sample in channel.iter_mut() {
                    gain += (target - gain).clamp(-self.fade_step, self.fade_step);
                    // Multiplying alone would let NaN through a mute.
                    *sample = if gain == 0.0 { 0.0 } else { *sample * gain };
                }
            }
        }
        self.gain = Some(gain);
    }

    fn delay(&mut self, channels: &mut [&mut [f32]]) {
        let start = self.position;
        for (channel, line) in channels.iter_mut().zip(&mut self.lines) {
            self.position = start;
            for sample in channel.iter_mut() {
                std::mem::swap(sample, &mut line[self.position]);
                self.position += 1;
                if self.position == line.len() {
                    self.position = 0;
                }
            }
        }
    }
}
