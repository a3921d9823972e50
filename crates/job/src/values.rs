//! The values of options, as musicians type them: with units, decimal commas and clock times.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::str::FromStr;

use tasto_music::{Division, Key, Metre, metre, pitch};

/// The names that may follow a number, each with the power of ten that it multiplies it by.
pub type Units = &'static [(&'static str, i8)];

pub(crate) const PERCENT: Units = &[("%", 0), ("percent", 0)];
pub(crate) const DECIBELS: Units = &[("dB", 0), ("dBFS", 0)];
pub(crate) const HERTZ: Units = &[("Hz", 0)];
pub(crate) const BPM: Units = &[("bpm", 0)];
pub(crate) const SEMITONES: Units = &[("semitones", 0), ("semitone", 0), ("st", 0)];
pub(crate) const MILLISECONDS: Units = &[("ms", 0), ("s", 3)];
const SECONDS: Units = &[("s", 0), ("sec", 0), ("seconds", 0), ("ms", -3)];

/// Reads a number within `range`, in the first of `units` unless it names another.
pub fn number<T>(
    range: RangeInclusive<T>,
    units: Units,
) -> impl Fn(&str) -> Result<T, String> + Clone
where
    T: FromStr + PartialOrd + Display + Clone,
{
    move |text| {
        let number = parse_number(text, units).filter(|number| range.contains(number));
        number.ok_or_else(|| {
            let whole = "0.5".parse::<T>().map_or("whole ", |_| "");
            let (least, most) = (range.start(), range.end());
            let unit = units.first().map(|(name, _)| format!(" {name}"));
            let unit = unit.unwrap_or_default();
            format!("give a {whole}number from {least} to {most}{unit}")
        })
    }
}

fn parse_number<T: FromStr>(text: &str, units: Units) -> Option<T> {
    let text = text.trim().replace(['−', '–'], "-").replace(',', ".");
    let digits = text.trim_end_matches(|c: char| c.is_alphabetic() || c == '%');
    let (digits, unit) = (digits.trim_end(), &text[digits.len()..]);
    let is_named = |(name, _): &&(&str, i8)| name.eq_ignore_ascii_case(unit);
    match units.iter().find(is_named) {
        None if !unit.is_empty() => None,
        None | Some((_, 0)) => digits.parse().ok(),
        Some((_, power)) => format!("{digits}e{power}").parse().ok(),
    }
}

/// Reads 1, 2, 3 and so on.
pub fn from_one(text: &str) -> Result<std::num::NonZero<usize>, &'static str> {
    parse_number(text, &[]).ok_or("give a whole number, from 1")
}

/// Like [`number`], where a fraction of the unit would do nothing, so that a bare `0.5` was meant
/// as a share or as seconds.
pub(crate) fn coarse_number(
    range: RangeInclusive<f32>,
    units: Units,
) -> impl Fn(&str) -> Result<f32, String> + Clone {
    let within = number(range, units);
    move |text| match parse_number::<f32>(text, &[]) {
        Some(bare) if bare != 0.0 && bare.abs() < 1.0 => {
            let unit = units[0].0;
            Err(format!(
                "that is only {bare} {unit}: give a value such as 50{unit}"
            ))
        }
        _ => within(text),
    }
}

/// Reads a percentage, and gives it as a fraction within `range`.
pub(crate) fn fraction(range: RangeInclusive<f32>) -> impl Fn(&str) -> Result<f32, String> + Clone {
    let percent = coarse_number(100.0 * range.start()..=100.0 * range.end(), PERCENT);
    move |text| Ok(percent(text)? / 100.0)
}

/// Reads seconds, or a time as a player shows it: `1:23.5`, `1:02:03`, `1m23s`.
pub(crate) fn seconds(range: RangeInclusive<f64>) -> impl Fn(&str) -> Result<f64, String> + Clone {
    let within = number(range, SECONDS);
    move |text| match clock_seconds(text).or_else(|| lettered_seconds(text)) {
        Some(seconds) => within(&seconds.to_string()),
        None => within(text).map_err(|wanted| format!("{wanted}, as in 3.5 or 0:03.5")),
    }
}

/// `1h2m3s`, `2 min` or `1m30`.
fn lettered_seconds(text: &str) -> Option<f64> {
    let text = text.trim().to_lowercase().replace("min", "m");
    let (hours, rest) = text.split_once('h').unwrap_or(("0", &text));
    let (minutes, seconds) = match rest {
        "" if text.ends_with('h') => ("0", ""),
        _ => rest.split_once('m')?,
    };
    let seconds = if seconds.is_empty() { "0" } else { seconds };
    let part = |text, units| parse_number::<f64>(text, units).filter(|it| it.is_sign_positive());
    let seconds = part(seconds, SECONDS).filter(|&it| it < 60.0)?;
    Some(3600.0 * part(hours, &[])? + 60.0 * part(minutes, &[])? + seconds)
}

fn clock_seconds(text: &str) -> Option<f64> {
    let (larger, seconds) = text.trim().rsplit_once(':')?;
    let seconds = parse_number::<f64>(seconds, &[]).filter(|it| (0.0..60.0).contains(it))?;
    let (hours, minutes) = larger.split_once(':').unwrap_or(("0", larger));
    let [hours, minutes] = [hours, minutes].map(|it| it.parse::<u16>().ok().map(f64::from));
    Some(3600.0 * hours? + 60.0 * minutes? + seconds)
}

/// Seconds. It has a name so that clap takes the list for one value.
pub type Times = Vec<f64>;

/// Reads `0.5,1.9`, `0.5, 1.9`, or with decimal commas `0,5;1,9` and `0,5 1,9`.
pub(crate) fn times(text: &str) -> Result<Times, String> {
    let text = text.trim().replace(", ", ";").replace("; ", ";");
    let has_other_separator = text.contains([';', ' ']) && !text.contains('.');
    let is_separator = |c| c == ';' || c == ' ' || (c == ',' && !has_other_separator);
    let time = |text: &str| {
        let time = seconds(0.0..=tasto_media::MAX_SECONDS)(text);
        time.map_err(|_| format!("'{text}' is not a time: give seconds, as in 12.4,14.9"))
    };
    let times: Times = text
        .split(is_separator)
        .map(time)
        .collect::<Result<_, _>>()?;
    // 0,5,2,2 may be four times or two, and 12,4 two or one. A steady 2,4,6,8 is four.
    let gaps = Vec::from_iter(times.windows(2).map(|pair| pair[1] - pair[0]));
    let is_steady = gaps.len() > 1 && gaps.iter().all(|&gap| gap > 0.0 && gap == gaps[0]);
    let mut after_commas = text.split(',').skip(1);
    let may_be_decimals = after_commas.any(|part| part.parse::<u32>().is_ok());
    if may_be_decimals && !text.contains(['.', ';', ' ']) && !is_steady {
        let problem =
            "these commas may be decimal commas: write each time with a point, as in 0.5,2.0,3.8";
        return Err(problem.into());
    }
    match (1..times.len()).find(|&index| times[..index].contains(&times[index])) {
        Some(index) => Err(format!("{} is given twice", times[index])),
        None => Ok(times),
    }
}

pub(crate) fn piano_key(text: &str) -> Result<u8, &'static str> {
    let key = pitch::parse(&text.replace(' ', "")).and_then(pitch::on_piano);
    key.ok_or("give a key with its octave, from A0 to C8, or a MIDI number from 21 to 108")
}

pub(crate) fn key_signature(text: &str) -> Result<Key, &'static str> {
    Key::parse(text).ok_or(
        "give a key such as G, Eb or F#m, with at most 7 sharps or flats: D# major is written as Eb",
    )
}

pub(crate) fn time_signature(text: &str) -> Result<Metre, &'static str> {
    metre::parse(text)
        .ok_or("give a time signature such as 3/4 or 6/8: 1 to 64 over 1, 2, 4, 8, 16 or 32")
}

pub(crate) fn division(text: &str) -> Result<Division, &'static str> {
    Division::parse(text.trim())
        .ok_or("give 1/4, 1/8, 1/8T, 1/16, 1/16T or 1/32, or 1 to 16 parts of a beat")
}

/// Whether a word on the command line is most likely the rest of a value, as in `--key c minor`.
pub fn is_rest_of_a_value(word: &str) -> bool {
    let units = [PERCENT, DECIBELS, HERTZ, BPM, SEMITONES, SECONDS].concat();
    let mut words = (units.iter().map(|unit| unit.0)).chain(["major", "minor", "flat", "sharp"]);
    words.any(|known| known.eq_ignore_ascii_case(word))
        || parse_number::<f64>(word.trim_end_matches(','), &[]).is_some()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_take_their_units_and_a_decimal_comma() {
        for (text, units, value) in [
            ("60 %", PERCENT, 60.0),
            ("−60dB", DECIBELS, -60.0),
            ("-60,5 dbfs", DECIBELS, -60.5),
            (" 415,3 Hz", HERTZ, 415.3),
            ("96BPM", BPM, 96.0),
            ("+3 semitones", SEMITONES, 3.0),
            ("50ms", MILLISECONDS, 50.0),
            ("0,05 s", MILLISECONDS, 50.0),
        ] {
            assert_eq!(number(-999.0..=999.0, units)(text), Ok(value), "{text}");
        }
        for text in ["", "%", "60 Hz", "nan", "inf", "1,2,3", "sixty", "101"] {
            let refusal = Err("give a number from 0 to 100 %".into());
            assert_eq!(number(0.0..=100.0, PERCENT)(text), refusal, "{text}");
        }
        for text in ["1,000", "0.6"] {
            let refusal = Err("give a whole number from 0 to 9000".into());
            assert_eq!(number(0..=9000, &[])(text), refusal, "{text}");
        }
    }

    #[test]
    fn a_time_is_in_seconds_or_as_a_player_shows_it() {
        let read = seconds(0.0..=4000.0);
        for (text, value) in [
            ("1,5 s", 1.5),
            ("500ms", 0.5),
            ("1:23,5", 83.5),
            ("1:02:03", 3723.0),
            ("1h2m3s", 3723.0),
            ("1m30", 90.0),
            ("1 min 23,5 s", 83.5),
            ("1.5min", 90.0),
            ("1H", 3600.0),
        ] {
            assert_eq!(read(text), Ok(value), "{text}");
        }
        for text in [
            "1:75", "-1:10", "1:", "2:00:00", "1.5:00", "", "m", "1h30", "1m75s", "1m-5s",
        ] {
            assert!(read(text).is_err(), "{text}");
        }
    }

    #[test]
    fn a_list_of_times_is_read_in_one_way_or_refused() {
        for text in [
            "0.5,2,63.5",
            "0.5, 2, 1:03.5",
            "0,5;2;63,5",
            "0,5 2 63,5",
            "0,5, 2, 63,5",
        ] {
            assert_eq!(times(text), Ok(vec![0.5, 2.0, 63.5]), "{text}");
        }
        assert_eq!(times("2,4,6,8"), Ok(vec![2.0, 4.0, 6.0, 8.0]));
        assert_eq!(times("0:02,0:05"), Ok(vec![2.0, 5.0]));
        for (text, words) in [
            ("0,5,2,2,3,8", "decimal commas"),
            ("1,5,7,9", "decimal commas"),
            ("12,4", "decimal commas"),
            ("0.5,2.2,0.5", "0.5 is given twice"),
            ("0.5,", "'' is not a time"),
        ] {
            assert!(times(text).unwrap_err().contains(words), "{text}");
        }
    }

    #[test]
    fn keys_and_time_signatures_are_read_as_they_are_written() {
        for (texts, name) in [
            (&["C", "CM", "c", "Cmaj", "C MAJOR", "C M "][..], "C major"),
            (&["Cm", "cm", "C-", "CMIN", "c-minor"], "C minor"),
            (&["F#M", "F♯", "F sharp major"], "F# major"),
            (&["Bbm", "B♭ minor", "b-flat minor"], "Bb minor"),
        ] {
            for text in texts {
                assert_eq!(key_signature(text).unwrap().to_string(), name, "{text}");
            }
        }
        for text in ["", "M", "H", "D#", "♭", "C dorian"] {
            assert!(key_signature(text).is_err(), "{text}");
        }
        for (text, metre) in [
            ("6 / 8", (6, 8)),
            ("C", (4, 4)),
            ("cut", (2, 2)),
            ("¾", (3, 4)),
        ] {
            assert_eq!(time_signature(text), Ok(metre), "{text}");
        }
        for text in ["3", "3/5", "0/4", "3+2/8", "4/128"] {
            assert!(time_signature(text).is_err(), "{text}");
        }
    }
}
