//! Figures as people read them.

/// As `3:07`.
pub fn clock(seconds: f64) -> String {
    let seconds = seconds.round() as u64;
    format!("{}:{:02}", seconds / 60, seconds % 60)
}

/// As `1 note` or `2 notes`.
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// As `the backing repeats every 2.00 s`, with the weaker periods after it.
pub fn periods(seconds: &[f64]) -> String {
    let each: Vec<_> = seconds
        .iter()
        .map(|period| format!("{period:.2} s"))
        .collect();
    match &each[..] {
        [] => "no repeating backing was found".into(),
        [only] => format!("the backing repeats every {only}"),
        [first, others @ ..] => format!(
            "the backing repeats every {first} (also {})",
            others.join(", ")
        ),
    }
}
