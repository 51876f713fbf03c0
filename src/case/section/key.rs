//! One key of a case file: its default, its errors and warnings, and the sections and lists under it.

use toml::Value;

use super::Section;
use crate::case::Formula;
use crate::case::document::{Document, join};
use crate::error::{Error, Result};

/// One key of a section, which may be absent.
#[derive(Clone)]
pub struct Key<'a> {
    pub(super) document: &'a Document,
    pub(super) path: String,
    pub value: Option<Value>,
    /// The document's own copy, which a section borrows; a default has none.
    pub(super) stored: Option<&'a Value>,
}

impl<'a> Key<'a> {
    pub fn is_given(&self) -> bool {
        self.value.is_some()
    }

    pub fn is_overridden(&self) -> bool {
        self.document.is_overridden(&self.path)
    }

    /// Leaves the key out of the case as run, because an override has displaced it.
    pub fn pass_over(&self) {
        self.document.record(&self.path, None);
    }

    pub fn given(self) -> Option<Key<'a>> {
        self.is_given().then_some(self)
    }

    /// Reads the key if it is given.
    pub fn optional<T>(self, read: impl FnOnce(Key<'a>) -> Result<T>) -> Result<Option<T>> {
        self.given().map(read).transpose()
    }

    /// Fills in a default, which then appears in the case as run.
    pub fn or(mut self, default: impl Into<Value>) -> Key<'a> {
        if self.value.is_none() {
            self.value = Some(default.into());
            #[cfg(test)]
            crate::case::tests::assert_listed_default(&self.path, self.value.as_ref());
            self.document.record(&self.path, self.value.clone());
        }
        self
    }

    pub fn or_some(self, default: Option<Value>) -> Key<'a> {
        default.into_iter().fold(self, Key::or)
    }

    /// Falls back on a built-in material's value, against which a formula that is given is checked.
    pub fn or_built_in(self, built_in: Option<Value>) -> Key<'a> {
        let formula =
            built_in.as_ref().and_then(Value::as_str).and_then(|text| Formula::parse(text, &["T"]).ok());
        self.document.notes.borrow_mut().built_in.extend(formula.map(|formula| (self.path.clone(), formula)));
        self.or_some(built_in)
    }

    /// Warns of a valid value that was probably not meant.
    pub fn warn(&self, problem: String) {
        self.document.notes.borrow_mut().warnings.push((self.path.clone(), problem));
    }

    /// Whether the values read so far look dimensional, and not scaled.
    pub fn is_in_real_units(&self) -> bool {
        self.document.notes.borrow().is_in_real_units()
    }

    /// A key inside this one, without the check for unknown keys that `section` makes.
    pub fn inner(&self, name: &str) -> Key<'a> {
        let stored = self.stored.and_then(|table| table.get(name));
        Key { document: self.document, path: join(&self.path, name), value: stored.cloned(), stored }
    }

    /// The entries of a list of sections, which must not be empty.
    pub fn sections(&self) -> Result<Vec<Key<'a>>> {
        let problem = if self.is_given() { "must be a list of sections" } else { "is missing" };
        let fix = format!("start each with [[{}]], in double brackets", self.path);
        Some(self.entries()).filter(|entries| !entries.is_empty()).ok_or_else(|| self.error(problem, &fix))
    }

    /// Like `sections`, for boxes or bodies that symmetry can make fewer.
    pub fn sections_up_to(&self, most: usize) -> Result<Vec<Key<'a>>> {
        let entries = self.sections()?;
        let problem = format!("has {} entries, and the limit is {most}", entries.len());
        self.refuse_if(
            entries.len() > most,
            &problem,
            "use fewer, with planes of symmetry or periodic sides",
        )?;
        Ok(entries)
    }

    /// A section in which the word under `selector` decides which other keys belong.
    pub fn variant(
        &self,
        selector: &str,
        default: Option<&str>,
        choices: &[(&'static str, Vec<&str>)],
    ) -> Result<(Section<'a>, &'static str)> {
        let section = self.section()?;
        let word = section.key(selector).or_some(default.map(Value::from)).choice()?;
        for (_, own) in choices.iter().filter(|choice| choice.0 == word) {
            let others: Vec<_> = section.names().into_iter().filter(|name| !own.contains(name)).collect();
            let problem = format!("does not belong to {selector} = \"{word}\"");
            section.forbid(&others, &problem, &format!("use only: {}", own.join(", ")))?;
        }
        Ok((section, word))
    }

    pub fn error(&self, problem: &str, fix: &str) -> Error {
        self.document.error(&self.path, problem, fix)
    }

    /// The file, the line and the path of the key.
    pub fn place(&self) -> String {
        self.document.place(&self.path)
    }

    /// Fails if the key is given.
    pub fn forbid(&self, problem: &str, fix: &str) -> Result<()> {
        self.refuse_if(self.is_given(), problem, fix)
    }

    pub fn refuse_if(&self, is_wrong: bool, problem: &str, fix: &str) -> Result<()> {
        if is_wrong { Err(self.error(problem, fix)) } else { Ok(()) }
    }

    pub fn section(&self) -> Result<Section<'a>> {
        match self.stored {
            Some(Value::Table(_)) => Section(self.clone()).checked(self.document.grammar.under(&self.path)),
            Some(_) => {
                Err(self.error("must be a section", &format!("write [{}] and its keys below", self.path)))
            }
            None => Err(self.error("is missing", &format!("add a [{}] section", self.path))),
        }
    }

    /// A section whose keys all have defaults.
    pub fn section_or_empty(&self) -> Result<Section<'a>> {
        if self.is_given() { self.section() } else { Ok(Section(self.clone())) }
    }

    /// The entries of a list; none if the key holds something else.
    pub fn entries(&self) -> Vec<Key<'a>> {
        let items = self.value.as_ref().and_then(Value::as_array).into_iter().flatten();
        let entry = |(number, value): (usize, &Value)| Key {
            document: self.document,
            path: format!("{}.{number}", self.path),
            value: Some(value.clone()),
            stored: self.stored.and_then(|list| list.get(number)),
        };
        items.enumerate().map(entry).collect()
    }
}
