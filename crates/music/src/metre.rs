//! Time signatures.

/// A time signature, as `(6, 8)`.
pub type Metre = (u8, u8);

/// Whether it can be written: 3/4 can, and 3/5 cannot.
pub fn is_valid((count, unit): Metre) -> bool {
    count > 0 && unit.is_power_of_two()
}

/// Reads `3/4`, up to `64/32`; or `C` for common time, and `C|` for cut time.
pub fn parse(text: &str) -> Option<Metre> {
    let text = text.replace(' ', "").to_lowercase();
    let (count, unit) = match &*text {
        "c" | "common" => ("4", "4"),
        "c|" | "cut" => ("2", "2"),
        // Word processors and phones make this of 3/4.
        "¾" => ("3", "4"),
        fraction => fraction.split_once('/')?,
    };
    let metre = (count.parse().ok()?, unit.parse().ok()?);
    (is_valid(metre) && metre.0 <= 64 && metre.1 <= 32).then_some(metre)
}

/// As `3/4`.
pub fn name((count, unit): Metre) -> String {
    format!("{count}/{unit}")
}

/// The length of a bar in quarter notes.
pub fn bar_quarters((count, unit): Metre) -> f64 {
    4.0 * f64::from(count) / f64::from(unit)
}

/// How many beats make a bar. Compound metres count in dotted notes, so 6/8 has two.
pub fn beats_per_bar((count, _): Metre) -> u8 {
    if count > 3 && count.is_multiple_of(3) {
        count / 3
    } else {
        count
    }
}

/// The length of a beat in quarter notes: 1.5 in 6/8.
pub fn beat_quarters(metre: Metre) -> f64 {
    bar_quarters(metre) / f64::from(beats_per_bar(metre))
}

/// Whether its beats are dotted.
pub fn is_compound(metre: Metre) -> bool {
    beats_per_bar(metre) != metre.0
}

/// The metre whose bars have this many of the same beats. `None` if there is none, as for one
/// dotted beat.
pub fn with_beats(metre: Metre, beats: u8) -> Option<Metre> {
    let other = (beats.checked_mul(metre.0 / beats_per_bar(metre))?, metre.1);
    (beats > 0 && beats_per_bar(other) == beats).then_some(other)
}

/// Whether the two divide a bar of one length in different ways, as 3/4 and 6/8 do.
pub(crate) fn regroups(a: Metre, b: Metre) -> bool {
    bar_quarters(a) == bar_quarters(b) && is_compound(a) != is_compound(b)
}
