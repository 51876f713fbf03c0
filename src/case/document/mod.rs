//! A case file as a tree of TOML values that remembers where each came from.
//!
//! Keys are addressed by dotted paths, with list entries numbered from zero: `drop.0.radius`.

mod diagnostic;

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

pub use diagnostic::typing_fault;
use diagnostic::{Location, syntax_error};
use toml::de::{DeTable, DeValue};
use toml::{Table, Value};

use super::Grammar;
use super::unit_checks::Notes;
use crate::error::{Error, Result};

pub const SPELLINGS: [(&str, &str); 3] =
    [("vapor", "vapour"), ("center", "centre"), ("magnetization", "magnetisation")];

/// The longest path of an override. It exceeds any real key's, and bounds the recursion.
const MAX_PATH_DEPTH: usize = 8;

#[derive(Clone)]
enum Origin {
    File(Location),
    Override(String),
}

pub struct Document {
    pub grammar: &'static Grammar,
    name: String,
    text: String,
    origins: HashMap<String, Origin>,
    /// The root table, with the overrides.
    pub given: Value,
    /// What was given, with the defaults that the reader has taken.
    as_run: RefCell<Value>,
    pub notes: RefCell<Notes>,
}

pub fn join(path: &str, key: &str) -> String {
    if path.is_empty() || key.is_empty() { format!("{path}{key}") } else { format!("{path}.{key}") }
}

fn british(key: &str) -> &str {
    SPELLINGS.iter().find(|pair| pair.0 == key).map_or(key, |pair| pair.1)
}

/// Text from UTF-8, from what a byte-order mark declares, or else from Windows-1252.
pub fn decode(bytes: &[u8]) -> String {
    let encoding = match bytes {
        [0, _, ..] => encoding_rs::UTF_16BE,
        [_, 0, ..] => encoding_rs::UTF_16LE,
        _ if std::str::from_utf8(bytes).is_ok() => encoding_rs::UTF_8,
        _ => encoding_rs::WINDOWS_1252,
    };
    encoding.decode(bytes).0.replace("\r\n", "\n").replace('\r', "\n").replace('\u{a0}', " ")
}

impl Document {
    pub fn parse(
        grammar: &'static Grammar,
        name: &str,
        text: &str,
        overrides: &[String],
    ) -> Result<Document> {
        let syntax = |error| syntax_error(name, text, &error);
        let mut document = Document {
            grammar,
            name: name.into(),
            text: text.into(),
            origins: HashMap::new(),
            given: Table::new().into(),
            as_run: RefCell::new(Table::new().into()),
            notes: RefCell::default(),
        };
        let line_starts: Vec<usize> = text.match_indices('\n').map(|(offset, _)| offset + 1).collect();
        let root = DeValue::Table(DeTable::parse(text).map_err(syntax)?.into_inner());
        document.locate("", &root, &line_starts);
        document.given = document.respell("", text.parse().map_err(syntax)?)?.into();
        overrides.iter().try_for_each(|assignment| document.apply(assignment))?;
        document.as_run.replace(document.given.clone());
        Ok(document)
    }

    fn locate(&mut self, path: &str, value: &DeValue, line_starts: &[usize]) {
        let children: Vec<(String, Range<usize>, &DeValue)> = match value {
            DeValue::Table(table) => {
                table.iter().map(|(k, v)| (british(k.get_ref()).into(), k.span(), v.get_ref())).collect()
            }
            DeValue::Array(items) => {
                items.iter().enumerate().map(|(i, v)| (i.to_string(), v.span(), v.get_ref())).collect()
            }
            _ => return,
        };
        for (key, span, child) in children {
            let line = line_starts.partition_point(|&start| start <= span.start) + 1;
            self.origins.insert(join(path, &key), Origin::File(Location { line, span }));
            self.locate(&join(path, &key), child, line_starts);
        }
    }

    fn respell(&self, path: &str, table: Table) -> Result<Table> {
        let mut respelt = Table::new();
        for (key, mut value) in table {
            let inner = join(path, british(&key));
            let children: Vec<(String, &mut Value)> = match &mut value {
                Value::Array(items) => {
                    items.iter_mut().enumerate().map(|(i, v)| (format!("{inner}.{i}"), v)).collect()
                }
                single => vec![(inner.clone(), single)],
            };
            for (path, child) in children {
                if let Value::Table(table) = child {
                    *table = self.respell(&path, std::mem::take(table))?;
                }
            }
            if respelt.insert(british(&key).into(), value).is_some() {
                return Err(self.error(&inner, "is given in two spellings", "keep one"));
            }
        }
        Ok(respelt)
    }

    /// Applies `KEY=VALUE`. A value that is not TOML is a string, and `off` removes the key.
    fn apply(&mut self, assignment: &str) -> Result<()> {
        let refuse = |problem: &str| Error::Input(format!("--set {assignment}: {problem}"));
        let (key, text) = assignment.split_once('=').ok_or_else(|| refuse("expected KEY=VALUE"))?;
        let key = key.trim().replace('[', ".").replace(']', "");
        let keys: Vec<&str> = key.split('.').map(british).collect();
        if keys.len() > MAX_PATH_DEPTH || keys.contains(&"") {
            return Err(refuse("expected a key such as domain.cell before the `=`"));
        }
        let value = match text.trim() {
            "off" => None,
            text => Some(text.parse().unwrap_or_else(|_| Value::String(text.into()))),
        };
        let path = assign(&mut self.given, &keys, value).map_err(|problem| refuse(&problem))?;
        let root = self.given.as_table_mut().map(std::mem::take).unwrap_or_default();
        self.given = self.respell("", root)?.into();
        self.origins.retain(|known, _| !known.starts_with(&format!("{path}.")));
        let parents = path.match_indices('.').map(|(end, _)| &path[..end]);
        for parent in parents {
            self.origins.entry(parent.into()).or_insert(Origin::Override(assignment.into()));
        }
        self.origins.insert(path, Origin::Override(assignment.into()));
        Ok(())
    }

    pub fn is_overridden(&self, path: &str) -> bool {
        matches!(self.origins.get(path), Some(Origin::Override(_)))
    }

    /// Notes a value that the run uses although it was not given, or with `None` one that it passes over.
    pub fn record(&self, path: &str, value: Option<Value>) {
        // The reader has walked this path, so all that can fail is the removal of a key for the second time.
        let _ = assign(&mut self.as_run.borrow_mut(), &path.split('.').collect::<Vec<_>>(), value);
    }

    /// A warning for each value read so far that seems to have the wrong unit, or to be an oversight.
    pub fn warnings(&self) -> Vec<String> {
        let placed = |(path, problem)| format!("{} {problem}", self.place(path));
        self.notes.borrow().warnings().into_iter().map(placed).collect()
    }

    pub fn as_run(&self) -> String {
        self.as_run.borrow().as_table().map(Table::to_string).unwrap_or_default()
    }

    /// Where a key was given, or else the nearest table around it.
    fn origin(&self, path: &str) -> Option<&Origin> {
        let mut enclosing = path.rmatch_indices('.').map(|(end, _)| &path[..end]);
        self.origins.get(path).or_else(|| enclosing.find_map(|parent| self.origins.get(parent)))
    }

    /// The file, the line and the key, as a message starts with them.
    pub fn place(&self, path: &str) -> String {
        let numbered =
            |key: &str| if key.parse::<usize>().is_ok() { format!("[{key}]") } else { format!(".{key}") };
        let key: String = path.split('.').map(numbered).collect();
        let key = key.trim_start_matches('.');
        match self.origin(path) {
            Some(Origin::File(Location { line, .. })) => format!("{}:{line}: {key}", self.name),
            Some(Origin::Override(assignment)) => format!("{} (--set {assignment}): {key}", self.name),
            None => format!("{}: {key}", self.name),
        }
    }

    pub fn error(&self, path: &str, problem: &str, fix: &str) -> Error {
        let notes = self.notes.borrow();
        let (key, problem, fix) = match notes.temperature_to_blame(path) {
            Some((cause, kelvin, fix)) => (cause, format!("is {kelvin} K, at which {path} {problem}"), fix),
            None => (path, problem.into(), fix.into()),
        };
        let location =
            if let Some(Origin::File(location)) = self.origin(key) { Some(location) } else { None };
        diagnostic::error(&format!("{} {problem}", self.place(key)), &self.text, location, &fix)
    }
}

fn flatten(path: &str, value: &Value, keys: &mut BTreeMap<String, String>) {
    match value {
        Value::Table(table) => {
            table.iter().for_each(|(key, value)| flatten(&format!("{path}.{key}"), value, keys))
        }
        Value::Array(items) if items.iter().all(Value::is_table) => items
            .iter()
            .enumerate()
            .for_each(|(number, item)| flatten(&format!("{path}[{number}]"), item, keys)),
        _ => _ = keys.insert(path.trim_start_matches('.').into(), value.to_string()),
    }
}

/// The values in the text of a case, by their dotted paths.
pub fn values_by_key(text: &str) -> BTreeMap<String, String> {
    let mut keys = BTreeMap::new();
    flatten("", &Value::Table(text.parse().unwrap_or_default()), &mut keys);
    keys
}

/// Sets or removes the value under `keys`, and returns its full path.
fn assign(node: &mut Value, keys: &[&str], value: Option<Value>) -> std::result::Result<String, String> {
    let Some((&key, rest)) = keys.split_first() else {
        *node = value.ok_or("a list entry cannot be switched off")?;
        return Ok(String::new());
    };
    let (child, step, rest) = match node {
        Value::Table(table) if value.is_none() && (rest.is_empty() || !table.contains_key(key)) => {
            return table
                .remove(key)
                .map(|_| key.into())
                .ok_or(format!("the case has no `{key}` to switch off"));
        }
        Value::Table(table) => (table.entry(key).or_insert(Table::new().into()), key, rest),
        Value::Array(items) => match (key.parse::<usize>(), items.len()) {
            (Ok(number), count) if number < count => (&mut items[number], key, rest),
            (Err(_), 1) => (&mut items[0], "0", keys),
            (_, 0) => return Err("the list is empty; set it as a whole".into()),
            (_, count) => return Err(format!("pick an entry of the list, from [0] to [{}]", count - 1)),
        },
        _ => {
            return Err(format!(
                "`{key}` is inside a key that holds a single value; set that key as a whole"
            ));
        }
    };
    Ok(join(step, &assign(child, rest, value)?))
}
