//! Sizes, times and amounts, as people type and read them.

use serde::{Serialize, Serializer};
use std::{fmt, str::FromStr, time::Duration};
use tacet_sdk::{Balance, BlockNumber, Clock, DECIMALS, SYMBOL};
use tacet_text::tidy;

/// A number of bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size(pub u64);

impl FromStr for Size {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parse = || {
            let (number, unit) = split_unit(text);
            let prefix = ["bytes", "byte", "b"].iter().find_map(|end| unit.strip_suffix(end));
            let prefix = prefix.unwrap_or(&unit);
            let (prefix, base) = prefix.strip_suffix('i').map_or((prefix, 1000u128), |p| (p, 1024));
            let power = (0..).zip(["", "k", "m", "g", "t", "p"]).find(|&(_, p)| p == prefix)?.0;
            scaled(number, base.pow(power))?.try_into().ok()
        };
        parse().map(Self).ok_or("a size is a number and a unit, such as 500MB, 1.5 TB or 64GiB")
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        indicatif::DecimalBytes(self.0).fmt(f)
    }
}

/// A length of time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span(pub Duration);

const DAY: u64 = 24 * 3600;

/// Each unit's seconds, its name, and its shortest spelling. `m` could be months or minutes.
const TIME_UNITS: [(u64, &str, &str); 7] = [
    (365 * DAY, "year", "y"),
    (30 * DAY, "month", "mo"),
    (7 * DAY, "week", "w"),
    (DAY, "day", "d"),
    (3600, "hour", "h"),
    (60, "minute", "min"),
    (1, "second", "s"),
];

impl Span {
    /// The time that is left until `block`.
    pub fn until(block: BlockNumber, clock: &Clock) -> Self {
        Self(clock.time(block.saturating_sub(clock.now)))
    }
}

impl FromStr for Span {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (number, unit) = split_unit(text);
        let singular = match unit.strip_suffix('s').filter(|rest| rest.len() > 1).unwrap_or(&unit) {
            "yr" => "year",
            "wk" => "week",
            "hr" => "hour",
            other => other,
        };
        let unit = TIME_UNITS
            .iter()
            .find(|(_, name, short)| name.starts_with(singular) && singular.starts_with(short));
        let seconds =
            unit.and_then(|&(seconds, ..)| scaled(number, seconds.into())?.try_into().ok());
        seconds
            .map(Duration::from_secs)
            .map(Self)
            .ok_or("a time is a number and a unit: y, mo, w, d, h, min or s")
    }
}

/// Rounded to the largest unit that fits twice or more. Weeks and months are not used.
impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let total = self.0.as_secs();
        let mut plain = TIME_UNITS.iter().filter(|(_, name, _)| !["month", "week"].contains(name));
        let &(seconds, name, _) =
            plain.find(|(seconds, ..)| total / seconds >= 2).unwrap_or(&TIME_UNITS[6]);
        let count = total.saturating_add(seconds / 2) / seconds;
        write!(f, "{count} {name}{}", if count == 1 { "" } else { "s" })
    }
}

/// A fraction, typed and shown as a percentage.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Percent(pub f64);

impl FromStr for Percent {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (text, has_sign) = (tidy(text), text.contains('%'));
        match text.trim_end_matches('%').trim_end().replace(',', ".").parse::<f64>() {
            // A bare 0.99 is refused: it could mean 99 % or 0.99 %.
            Ok(share) if has_sign || share >= 1.0 => Ok(Self(share / 100.0)),
            _ => Err("a share is a number and a percent sign, such as 99% or 0.5%"),
        }
    }
}

/// Rounded down, so that a confidence is never overstated.
impl fmt::Display for Percent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} %", (self.0 * 1e6 + 1e-9).floor() / 1e4)
    }
}

/// A moment in Unix seconds, shown in UTC to the minute.
pub struct Date(pub u64);

impl fmt::Display for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.try_into().ok().and_then(|at| chrono::DateTime::from_timestamp(at, 0)) {
            Some(date) => date.format("%Y-%m-%d %H:%M").fmt(f),
            None => f.write_str("no date"),
        }
    }
}

/// An amount of tokens.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tokens(pub Balance);

const UNIT: Balance = 10u128.pow(DECIMALS);

impl Tokens {
    fn decimal(self) -> String {
        let exact =
            format!("{}.{:0width$}", self.0 / UNIT, self.0 % UNIT, width = DECIMALS as usize);
        exact.trim_end_matches('0').trim_end_matches('.').to_owned()
    }
}

impl FromStr for Tokens {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (number, unit) = split_unit(text);
        let amount =
            scaled(number, UNIT).filter(|_| unit.is_empty() || unit.eq_ignore_ascii_case(SYMBOL));
        amount
            .map(Self)
            .ok_or("an amount is a number of tokens with no commas, such as 100 or 0.25")
    }
}

impl fmt::Display for Tokens {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // With a precision, rounds up, so that no cost is shown as less than it is.
        let dropped =
            f.precision().and_then(|places| DECIMALS.checked_sub(places.try_into().ok()?));
        let rounded = self.0.checked_next_multiple_of(10u128.pow(dropped.unwrap_or(0)));
        write!(f, "{} {SYMBOL}", Self(rounded.unwrap_or(self.0)).decimal())
    }
}

/// A decimal string of whole tokens, since JSON's numbers cannot hold every amount.
impl Serialize for Tokens {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.decimal())
    }
}

fn split_unit(text: &str) -> (&str, String) {
    let text = tidy(text);
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    (number.trim(), unit.trim().to_lowercase())
}

/// A decimal number times `unit`, rounded down.
fn scaled(number: &str, unit: u128) -> Option<u128> {
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let digits: u128 = format!("{whole}{fraction}").parse().ok()?;
    Some(digits.checked_mul(unit)? / 10u128.checked_pow(fraction.len().try_into().ok()?)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_parse_as_people_type_them() {
        for (typed, bytes) in [
            ("7", 7),
            ("500MB", 500_000_000),
            (" 1.5 tb\r\n", 1_500_000_000_000),
            ("64GiB", 64 << 30),
            ("2k", 2000),
            ("\u{feff}1bytes", 1),
        ] {
            assert_eq!(typed.parse(), Ok(Size(bytes)), "{typed}");
        }
        for typed in ["", "GB", "-1", "1,5GB", "1.2.3", "5 parsecs", "99999999PB"] {
            assert!(typed.parse::<Size>().is_err(), "{typed}");
        }
    }

    #[test]
    fn times_parse_as_people_type_them() {
        for (typed, shown) in [
            ("1y", "365 days"),
            (" 1.5 Months", "45 days"),
            ("90min", "90 minutes"),
            ("20s", "20 seconds"),
            ("3 years", "3 years"),
            ("1yr", "365 days"),
            ("\u{feff}2hrs\u{200b}", "2 hours"),
        ] {
            assert_eq!(typed.parse::<Span>().unwrap().to_string(), shown);
        }
        for typed in ["", "30", "6m", "5ms", "-1d", "1 fortnight"] {
            assert!(typed.parse::<Span>().is_err(), "{typed}");
        }
    }

    #[test]
    fn shares_parse_as_people_type_them() {
        for (typed, shown) in [("99", "99 %"), (" 99,9 %\r\n", "99.9 %"), ("0.5%", "0.5 %")] {
            assert_eq!(typed.parse::<Percent>().unwrap().to_string(), shown);
        }
        for typed in ["", "%", "0.99", "most"] {
            assert!(typed.parse::<Percent>().is_err(), "{typed}");
        }
    }

    #[test]
    fn amounts_read_back_exactly() {
        for (typed, shown) in [
            ("100", "100 TCT"),
            (" .25 tct", "0.25 TCT"),
            ("0", "0 TCT"),
            ("1.000000000001", "1.000000000001 TCT"),
        ] {
            assert_eq!(typed.parse::<Tokens>().unwrap().to_string(), shown);
        }
        for typed in ["", "1,000", "1e3", "5 DOT", &"9".repeat(40)] {
            assert!(typed.parse::<Tokens>().is_err(), "{typed}");
        }
    }
}
