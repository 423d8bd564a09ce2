//! Strict YAML to JSON values, at a bounded cost. No other module touches `serde_yaml`.

use std::cell::Cell;
use std::fmt;

use serde::de::{self, DeserializeSeed, VariantAccess, Visitor};
use serde_json::{Map, Value};

/// Roughly how many bytes a document may grow to once its aliases are expanded.
const EXPANSION_LIMIT: usize = 4 << 20;
/// What a value costs against that limit, besides its text.
const VALUE_COST: usize = size_of::<Value>();
/// The parser takes quadratic time in the depth of brackets, which their number bounds.
const BRACKET_LIMIT: usize = 2_000;

/// Why a text is not YAML.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{cause}")]
pub struct YamlError {
    /// Counted from 1.
    pub line: usize,
    pub cause: String,
}

/// Reads one YAML document. A repeated key is an error, and tags are ignored.
pub fn parse(text: &str) -> Result<Value, YamlError> {
    if memchr::memchr2_iter(b'[', b'{', text.as_bytes()).count() > BRACKET_LIMIT {
        let cause = format!("it opens more than the limit of {BRACKET_LIMIT} brackets");
        return Err(YamlError { line: 1, cause });
    }
    let budget = Cell::new(EXPANSION_LIMIT);
    Bounded(&budget).deserialize(serde_yaml::Deserializer::from_str(text)).map_err(|error| {
        let message = error.to_string();
        let cause = message.split(" at line ").next().unwrap_or_default().to_owned();
        YamlError { line: error.location().map_or(1, |place| place.line()), cause }
    })
}

/// Builds a value, and pays for each part of it from a shared budget.
#[derive(Clone, Copy)]
struct Bounded<'a>(&'a Cell<usize>);

impl Bounded<'_> {
    fn spend<E: de::Error>(self, bytes: usize) -> Result<(), E> {
        let left = self.0.get().checked_sub(bytes).ok_or_else(|| {
            E::custom(format!("its aliases expand past the limit of {} MB", EXPANSION_LIMIT >> 20))
        })?;
        self.0.set(left);
        Ok(())
    }
}

impl<'de> DeserializeSeed<'de> for Bounded<'_> {
    type Value = Value;

    fn deserialize<D: de::Deserializer<'de>>(self, source: D) -> Result<Value, D::Error> {
        self.spend(VALUE_COST)?;
        source.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Bounded<'_> {
    type Value = Value;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a YAML value")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_none<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_bool<E>(self, value: bool) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_i64<E>(self, value: i64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_u64<E>(self, value: u64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_i128<E>(self, value: i128) -> Result<Value, E> {
        Ok(value.to_string().into())
    }

    fn visit_u128<E>(self, value: u128) -> Result<Value, E> {
        Ok(value.to_string().into())
    }

    fn visit_f64<E>(self, value: f64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_str<E: de::Error>(self, value: &str) -> Result<Value, E> {
        self.spend(value.len())?;
        Ok(value.into())
    }

    fn visit_seq<A: de::SeqAccess<'de>>(self, mut source: A) -> Result<Value, A::Error> {
        std::iter::from_fn(|| source.next_element_seed(self).transpose()).collect()
    }

    fn visit_map<A: de::MapAccess<'de>>(self, mut source: A) -> Result<Value, A::Error> {
        let mut map = Map::new();
        while let Some(key) = source.next_key_seed(self)? {
            let key = match key {
                Value::String(text) => text,
                // Keys within keys would double their escapes at each level.
                Value::Array(_) | Value::Object(_) => {
                    return Err(de::Error::custom("a list or mapping is used as a key"));
                }
                scalar => scalar.to_string(),
            };
            if map.contains_key(&key) {
                return Err(de::Error::custom(format!("`{key}` is given twice")));
            }
            map.insert(key, source.next_value_seed(self)?);
        }
        Ok(map.into())
    }

    fn visit_enum<A: de::EnumAccess<'de>>(self, tagged: A) -> Result<Value, A::Error> {
        tagged.variant::<de::IgnoredAny>()?.1.newtype_variant_seed(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn modest_aliases_expand() {
        let value = parse("a: &x [1, b]\nc: *x\n2: !tag d").unwrap();
        assert_eq!(value, serde_json::json!({"a": [1, "b"], "c": [1, "b"], "2": "d"}));
    }

    #[test]
    fn what_would_take_long_or_much_memory_is_refused() {
        let wide = format!("a: &x {}\nb: [{}]", "y".repeat(30_000), "*x,".repeat(10_000));
        assert!(parse(&wide).unwrap_err().cause.contains("past the limit of 4 MB"));
        assert!(parse(&"[".repeat(60_000)).unwrap_err().cause.contains("2000 brackets"));

        let level = |n: usize| format!("k{}: &k{0} [{}]\n", n + 1, format!("*k{n},").repeat(9));
        let deep: String = (0..12).map(level).collect();
        assert!(parse(&format!("k0: &k0 x\n{deep}")).is_err());
    }
}
