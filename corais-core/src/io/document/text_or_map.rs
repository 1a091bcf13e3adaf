//! A setting with a short form, which is text, and a long one, which is a map.

use std::marker::PhantomData;

use schemars::JsonSchema;
use serde::de::value::MapAccessDeserializer;
use serde::de::{Deserializer, Error, MapAccess, Visitor};
use serde::{Deserialize, Serialize};

/// It is read by hand, because an untagged enum would hide which key of the map is wrong.
#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
#[schemars(rename = "TextOr{Map}", description = "Text, or a map.")]
pub(crate) enum TextOr<Map> {
    Text(String),
    Map(Map),
}

impl<'de, Map: Deserialize<'de>> Deserialize<'de> for TextOr<Map> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(EitherForm(PhantomData))
    }
}

struct EitherForm<Map>(PhantomData<Map>);

macro_rules! scalars_as_text {
    ($($method:ident($kind:ty))*) => {$(
        fn $method<E: Error>(self, value: $kind) -> Result<Self::Value, E> {
            Ok(TextOr::Text(value.to_string()))
        }
    )*};
}

impl<'de, Map: Deserialize<'de>> Visitor<'de> for EitherForm<Map> {
    type Value = TextOr<Map>;

    fn expecting(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("text or a map")
    }

    scalars_as_text!(visit_str(&str) visit_u64(u64) visit_i64(i64) visit_f64(f64) visit_bool(bool));

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Self::Value, A::Error> {
        Map::deserialize(MapAccessDeserializer::new(map)).map(TextOr::Map)
    }
}
