//! Typed, range-checked access to one table of a case file.

mod key;
mod range;
mod values;

pub use key::Key;
pub use range::Range;

use super::document::Document;
use super::keys;
use crate::error::{Error, Result};

/// The Jaro-Winkler similarity above which a known word is suggested for a misspelt one (empirical).
const SIMILAR: f64 = 0.8;

/// A key that holds a table, all of whose keys are known.
#[derive(Clone)]
pub struct Section<'a>(Key<'a>);

fn closest<'a>(word: &str, known: &[&'a str]) -> Option<&'a str> {
    let similarity = |name: &str| strsim::jaro_winkler(&word.to_lowercase(), name);
    known
        .iter()
        .copied()
        .filter(|name| similarity(name) > SIMILAR)
        .max_by(|a, b| similarity(a).total_cmp(&similarity(b)))
}

impl<'a> Section<'a> {
    /// The root of a file that may have these `entries`.
    pub fn root(document: &'a Document, entries: &[keys::Entry]) -> Result<Section<'a>> {
        Section(Key { document, path: String::new(), value: None, stored: Some(&document.given) })
            .checked(entries)
    }

    /// The keys that the section may have.
    pub fn names(&self) -> Vec<&'static str> {
        self.0.document.grammar.under(&self.0.path).iter().map(|entry| entry.name).collect()
    }

    /// Refuses any key that is not known.
    fn checked(self, entries: &[keys::Entry]) -> Result<Section<'a>> {
        let known = &entries.iter().map(|entry| entry.name).collect::<Vec<_>>();
        let mut given = self.0.stored.and_then(toml::Value::as_table).into_iter().flat_map(toml::Table::keys);
        let Some(unknown) = given.find(|key| !known.contains(&key.as_str())) else {
            return Ok(self);
        };
        let fix = match closest(unknown, known) {
            Some(name) => format!("did you mean `{name}`?"),
            None => format!("remove it, or use one of: {}", known.join(", ")),
        };
        Err(self.key(unknown).error("is an unknown key", &fix))
    }

    pub fn key(&self, name: &str) -> Key<'a> {
        self.0.inner(name)
    }

    pub fn error(&self, problem: &str, fix: &str) -> Error {
        self.0.error(problem, fix)
    }

    /// Fails if any of these keys is given.
    pub fn forbid(&self, names: &[&str], problem: &str, fix: &str) -> Result<()> {
        names.iter().try_for_each(|name| self.key(name).forbid(problem, fix))
    }

    /// Which of two alternative keys is given. An override displaces the file's choice.
    pub fn either(&self, names: [&'static str; 2]) -> Result<&'static str> {
        let keys = names.map(|name| self.key(name));
        let advice = format!("give either `{}` or `{}`", names[0], names[1]);
        let chosen = match keys.each_ref().map(|key| (key.is_given(), key.is_overridden())) {
            [(false, _), (false, _)] => return Err(keys[0].error("is missing", &advice)),
            [(true, _), (false, _)] => return Ok(names[0]),
            [(false, _), (true, _)] => return Ok(names[1]),
            [(_, true), (_, false)] => 0,
            [(_, false), (_, true)] => 1,
            _ => return Err(keys[1].error(&format!("contradicts `{}`", names[0]), &advice)),
        };
        keys[1 - chosen].pass_over();
        Ok(names[chosen])
    }
}
