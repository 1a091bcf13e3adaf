//! Typed values from a parsed document, allowing for how people and spreadsheets write them:
//! `2.0` for a whole number, a number in quotes, an id without them, and stray space around a key.

use std::collections::HashSet;

use serde::de::value::{MapDeserializer, SeqDeserializer};
use serde::de::{self, Deserialize, Deserializer, IntoDeserializer, Visitor};
use serde_json::{Error, Value};

#[derive(Clone, Copy)]
pub(crate) struct Lenient<'a>(pub &'a Value);

impl Lenient<'_> {
    /// The number that a value stands for, as a whole one if it is exactly that.
    fn number(self) -> Option<Value> {
        const EXACT: f64 = (1u64 << 53) as f64;
        let value = match self.0 {
            Value::String(text) => match text.trim().parse::<u64>() {
                Ok(whole) => return Some(whole.into()),
                Err(_) => text.trim().parse().ok().filter(|value: &f64| value.is_finite())?,
            },
            Value::Number(number) if number.is_f64() => number.as_f64()?,
            _ => return None,
        };
        Some(if value.fract() == 0.0 && value.abs() < EXACT { (value as i64).into() } else { value.into() })
    }
}

macro_rules! numbers {
    ($($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            match self.number() {
                Some(number) => number.$method(visitor),
                None => self.0.$method(visitor),
            }
        }
    )*};
}

impl<'de> Deserializer<'de> for Lenient<'de> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.0 {
            Value::Array(items) => SeqDeserializer::new(items.iter().map(Lenient)).deserialize_any(visitor),
            Value::Object(map) => MapDeserializer::new(map.iter().map(|(key, value)| (key.trim(), Lenient(value))))
                .deserialize_any(visitor),
            other => other.deserialize_any(visitor),
        }
    }

    numbers!(deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64 deserialize_i8 deserialize_i16);
    numbers!(deserialize_i32 deserialize_i64 deserialize_f32 deserialize_f64);

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.0 {
            Value::Number(_) => visitor.visit_string(self.number().as_ref().unwrap_or(self.0).to_string()),
            other => other.deserialize_string(visitor),
        }
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.0.as_str().and_then(|text| text.trim().to_lowercase().parse().ok()) {
            Some(value) => visitor.visit_bool(value),
            None => self.0.deserialize_bool(visitor),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        if self.0.is_null() { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.0 {
            // Only serde_json's own reader turns keys into the numbers that a user's map may want.
            Value::Object(map)
                if map.values().all(|value| !value.is_object()) && map.keys().all(|key| key.parse::<i64>().is_ok()) =>
            {
                self.0.deserialize_map(visitor)
            }
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        name: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.0.deserialize_enum(name, variants, visitor)
    }

    serde::forward_to_deserialize_any! {
        i128 u128 char str bytes byte_buf unit unit_struct seq tuple tuple_struct struct identifier ignored_any
    }
}

impl<'de> IntoDeserializer<'de, Error> for Lenient<'de> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

/// Any document in which no map repeats a key. A `Value` would keep the last one in silence.
pub(crate) struct UniqueKeys;

impl<'de> Deserialize<'de> for UniqueKeys {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self)
    }
}

macro_rules! scalars {
    ($($method:ident($($kind:ty)?))*) => {$(
        fn $method<E>(self $(, _: $kind)?) -> Result<Self, E> {
            Ok(self)
        }
    )*};
}

impl<'de> Visitor<'de> for UniqueKeys {
    type Value = Self;

    fn expecting(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("JSON")
    }

    scalars!(visit_unit() visit_bool(bool) visit_i64(i64) visit_u64(u64) visit_f64(f64) visit_str(&str));

    fn visit_seq<A: de::SeqAccess<'de>>(self, mut items: A) -> Result<Self, A::Error> {
        while items.next_element::<Self>()?.is_some() {}
        Ok(self)
    }

    fn visit_map<A: de::MapAccess<'de>>(self, mut map: A) -> Result<Self, A::Error> {
        let mut seen = HashSet::new();
        while let Some((key, Self)) = map.next_entry::<String, Self>()? {
            if !seen.insert(key.trim().to_owned()) {
                return Err(de::Error::custom(format!("duplicate field `{key}`")));
            }
        }
        Ok(self)
    }
}

/// The text with an ordinary space for each no-break one, as web pages and word processors leave them,
/// that stands outside quotes and not between two words.
pub(crate) fn plain_spaces(text: &str) -> std::borrow::Cow<'_, str> {
    const NO_BREAK: [char; 2] = ['\u{a0}', '\u{202f}'];
    if text.is_ascii() || !text.contains(NO_BREAK) {
        return text.into();
    }
    let mut plain = String::with_capacity(text.len());
    let mut quote = None;
    let mut before = '\n';
    for (at, letter) in text.char_indices() {
        let after = text[at + letter.len_utf8()..].chars().next().unwrap_or('\n');
        let is_loose =
            NO_BREAK.contains(&letter) && quote.is_none() && !(before.is_alphanumeric() && after.is_alphanumeric());
        quote = match (quote, letter) {
            (_, '\n') => None,
            (None, '"' | '\'') if !before.is_alphanumeric() => Some(letter),
            (Some(open), _) if open == letter && before != '\\' => None,
            _ => quote,
        };
        plain.push(if is_loose { ' ' } else { letter });
        before = letter;
    }
    plain.into()
}
