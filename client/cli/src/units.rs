//! Sizes and amounts, as people type and read them.

use serde::{Serialize, Serializer};
use std::{fmt, str::FromStr};
use tacet_sdk::{Balance, DECIMALS, SYMBOL};

/// A number of bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size(pub u64);

impl FromStr for Size {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parse = || {
            let (number, unit) = split_unit(text);
            let prefix = unit.strip_suffix('b').unwrap_or(&unit);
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
        write!(f, "{} {SYMBOL}", self.decimal())
    }
}

/// A decimal string of whole tokens, since JSON's numbers cannot hold every amount.
impl Serialize for Tokens {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.decimal())
    }
}

fn split_unit(text: &str) -> (&str, String) {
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
        ] {
            assert_eq!(typed.parse(), Ok(Size(bytes)), "{typed}");
        }
        for typed in ["", "GB", "-1", "1,5GB", "1.2.3", "5 parsecs", "99999999PB"] {
            assert!(typed.parse::<Size>().is_err(), "{typed}");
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
