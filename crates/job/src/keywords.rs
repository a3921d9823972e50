//! Options as a script gives them: `tempo_hint=90` for `--tempo-hint 90`. They go through the
//! command line's own parser.

use std::ffi::OsString;
use std::fmt;

use anyhow::{Result, bail};
use clap::error::ContextKind;
use clap::{Arg, ArgAction, Args, Command};

use crate::usage_error::UsageError;

/// What a keyword is set to.
pub enum Value {
    /// As if it were not given.
    Unset,
    /// True or false.
    Switch(bool),
    /// A word, a number or a path.
    One(OsString),
    /// A list of those.
    Several(Vec<OsString>),
}

/// A keyword that is no option, or whose value is of the wrong kind.
#[derive(Debug)]
pub struct WrongKeyword(String);

impl fmt::Display for WrongKeyword {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for WrongKeyword {}

/// As they would be typed. Fails with a [`WrongKeyword`].
pub fn words<T: Args>(keywords: Vec<(String, Value)>) -> Result<Vec<OsString>> {
    let (command, mut words) = (command::<T>(), Vec::new());
    let find = |keyword: &str| {
        command.get_arguments().find(|option| {
            let aliases = option.get_all_aliases().unwrap_or_default();
            let mut names = option.get_long().into_iter().chain(aliases);
            names.any(|name| name.replace('-', "_") == keyword)
        })
    };
    for (keyword, value) in keywords {
        let Some(option) = find(&keyword) else {
            bail!(WrongKeyword(format!("there is no option '{keyword}'")));
        };
        // `pedal=False` asks for `--no-pedal`.
        let word = match (value, find(&format!("no_{keyword}"))) {
            (Value::Switch(false), Some(opposite)) => word(opposite, Value::Switch(true)),
            (value, _) => word(option, value),
        };
        let word = word.map_err(|wanted| WrongKeyword(format!("{keyword} takes {wanted}")))?;
        words.extend(word.filter(|word| !words.contains(word)));
    }
    Ok(words)
}

/// Fails with the command line's message, in a [`UsageError`].
pub fn parse<T: Args>(words: &[OsString]) -> Result<T> {
    let matches = command::<T>().try_get_matches_from(words);
    let options = matches.and_then(|matches| T::from_arg_matches(&matches));
    Ok(options.map_err(|error| UsageError(cause(&error)))?)
}

pub(crate) fn command<T: Args>() -> Command {
    T::augment_args(
        Command::new("tasto")
            .no_binary_name(true)
            .disable_help_flag(true),
    )
}

/// With `=`, so that no value can pass for another option. An error says what is wanted.
fn word(option: &Arg, value: Value) -> Result<Option<OsString>, &'static str> {
    let mut word = OsString::from(format!("--{}", option.get_long().unwrap_or_default()));
    let values = match (option.get_action(), value) {
        (_, Value::Unset) => return Ok(None),
        (ArgAction::SetTrue, Value::Switch(is_on)) => return Ok(is_on.then_some(word)),
        (ArgAction::SetTrue, _) => return Err("True or False"),
        (_, Value::Switch(_)) => return Err("a value, not True or False"),
        (_, Value::One(value)) => vec![value],
        (ArgAction::Append, Value::Several(values)) => values,
        (_, Value::Several(_)) => return Err("one value, not a list"),
    };
    // A list of times has no delimiter of clap's, and commas between them could be decimal.
    let between = option.get_value_delimiter().unwrap_or(';').to_string();
    word.push("=");
    word.push(values.join(between.as_ref() as &std::ffi::OsStr));
    Ok((!values.is_empty()).then_some(word))
}

/// Without the usage and the advice that follow it.
fn cause(error: &clap::Error) -> String {
    let text = error.to_string();
    let cause = text.trim_start_matches("error: ").split("\n\n").next();
    let cause = Vec::from_iter(cause.unwrap_or_default().lines().map(str::trim)).join(" ");
    // `metre=3/4` arrives as 0.75.
    let value = error.get(ContextKind::InvalidValue);
    match cause.contains("/4") && value.is_some_and(|it| it.to_string().parse::<f64>().is_ok()) {
        true => cause + "; put a fraction in quotes",
        false => cause,
    }
}
