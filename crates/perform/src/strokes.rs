//! The notes that one zone has heard, for it to find a bass, a melody or a chord in.

/// The notes of a chord are seldom heard further apart than this.
const GATHER_SECONDS: f64 = 0.019;

/// How long a group waits for the engine to be sure of a note that would outrank its own.
const DOUBT_SECONDS: f64 = 0.06;

/// A set of MIDI pitches.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct KeySet(u128);

impl KeySet {
    pub fn of(pitch: u8) -> Self {
        Self(1 << (pitch & 127))
    }

    pub fn insert(&mut self, pitch: u8) {
        self.0 |= Self::of(pitch).0;
    }

    pub fn remove(&mut self, pitch: u8) {
        self.0 &= !Self::of(pitch).0;
    }

    pub fn contains(self, pitch: u8) -> bool {
        self.0 & Self::of(pitch).0 != 0
    }

    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    pub fn lowest(self) -> Option<u8> {
        (self.0 != 0).then(|| self.0.trailing_zeros() as u8)
    }

    pub fn highest(self) -> Option<u8> {
        self.0.checked_ilog2().map(|pitch| pitch as u8)
    }

    /// From the lowest up.
    pub fn iter(mut self) -> impl Iterator<Item = u8> {
        std::iter::from_fn(move || self.lowest().inspect(|&pitch| self.remove(pitch)))
    }
}

impl FromIterator<u8> for KeySet {
    fn from_iter<T: IntoIterator<Item = u8>>(pitches: T) -> Self {
        Self((pitches.into_iter()).fold(0, |set, pitch| set | Self::of(pitch).0))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stroke {
    pub pitch: u8,
    pub velocity: u8,
    pub onset: f64,
    /// When its sound ended, pedal and all. Infinite until then.
    pub end: f64,
}

impl Stroke {
    pub fn sounds(&self) -> bool {
        self.end.is_infinite()
    }
}

/// What a zone should play from now on.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Voicing {
    pub keys: KeySet,
    /// Of the notes that begin.
    pub velocity: u8,
    /// A note that sounds already begins again.
    pub is_struck: bool,
}

impl Voicing {
    pub fn alone(stroke: Stroke) -> Self {
        Self {
            keys: KeySet::of(stroke.pitch),
            velocity: stroke.velocity,
            is_struck: true,
        }
    }
}

pub(crate) struct Strokes {
    /// Each key's latest.
    latest: [Stroke; 128],
    pub sounding: KeySet,
    /// When a sound last ended.
    pub last_end: f64,
    /// Struck since the last group, and when the first of them was.
    gathering: Option<(KeySet, f64)>,
    /// For each key, until when its stroke may yet turn out to be sure.
    doubtful_until: [f64; 128],
}

impl Default for Strokes {
    fn default() -> Self {
        Self {
            latest: std::array::from_fn(|pitch| Stroke {
                pitch: pitch as u8,
                velocity: 0,
                onset: f64::MIN,
                end: f64::MIN,
            }),
            sounding: KeySet::default(),
            last_end: f64::MIN,
            gathering: None,
            doubtful_until: [f64::MIN; 128],
        }
    }
}

impl Strokes {
    pub fn strike(&mut self, pitch: u8, velocity: u8, now: f64) {
        self.latest[usize::from(pitch & 127)] = Stroke {
            pitch,
            velocity,
            onset: now,
            end: f64::INFINITY,
        };
        self.sounding.insert(pitch);
        self.doubtful_until[usize::from(pitch & 127)] = f64::MIN;
        let (group, _) = self.gathering.get_or_insert((KeySet::default(), now));
        group.insert(pitch);
    }

    /// The key has been heard, and counts only if [`Strokes::strike`] follows.
    pub fn expect(&mut self, pitch: u8, now: f64) {
        self.doubtful_until[usize::from(pitch & 127)] = now + DOUBT_SECONDS;
    }

    pub fn damp(&mut self, pitch: u8, now: f64) {
        if self.sounding.contains(pitch) {
            self.sounding.remove(pitch);
            (self.latest[usize::from(pitch & 127)].end, self.last_end) = (now, now);
        }
    }

    pub fn get(&self, pitch: u8) -> Stroke {
        self.latest[usize::from(pitch & 127)]
    }

    pub fn all(&self) -> &[Stroke] {
        &self.latest
    }

    /// The keys that were struck together, once no more can be expected that would outrank them.
    pub fn take_group(&mut self, now: f64, outranks: impl Fn(u8, KeySet) -> bool) -> KeySet {
        let group = self.gathering.take_if(|&mut (keys, first)| {
            let mut doubtful = (0..128).filter(|&it| self.doubtful_until[usize::from(it)] > now);
            let may_wait = now - first < GATHER_SECONDS + DOUBT_SECONDS;
            now - first >= GATHER_SECONDS && !(may_wait && doubtful.any(|it| outranks(it, keys)))
        });
        group.map_or(KeySet::default(), |(keys, _)| keys)
    }

    pub fn is_gathering(&self) -> bool {
        self.gathering.is_some()
    }

    pub fn has_been_silent_for(&self, seconds: f64, now: f64) -> bool {
        self.sounding.is_empty() && now - self.last_end >= seconds
    }
}
