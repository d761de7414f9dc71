//! From a file's bytes to a tree of values.

use std::path::Path;

use config::{FileFormat, Format, Map, Value};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::problem::{Place, Problem};

pub fn read(path: &Path, file: &Place) -> Result<String, Problem> {
    let bytes = std::fs::read(path).map_err(|error| {
        file.problem(format!("cannot be read: {error}"), "give --config a readable TOML file")
    })?;
    // TOML begins with an ASCII character, so a zero byte there gives away unmarked UTF-16.
    let (encoding, mark) = Encoding::for_bom(&bytes).unwrap_or(match bytes[..] {
        [0, ..] => (UTF_16BE, 0),
        [_, 0, ..] => (UTF_16LE, 0),
        _ => (UTF_8, 0),
    });
    let (text, malformed) = encoding.decode_without_bom_handling(&bytes[mark..]);
    if malformed {
        // Guessing a code page could silently change a password.
        let good = text.split(char::REPLACEMENT_CHARACTER).next().unwrap_or_default();
        let fault = format!("is not valid {}", encoding.name());
        return Err(file.after(good).problem(fault, "save the file as UTF-8"));
    }
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

pub fn parse(text: &str, file: &Place) -> Result<Map<String, Value>, Problem> {
    FileFormat::Toml.parse(None, text).map_err(|error| {
        let at = |offset: Option<usize>| match offset.and_then(|offset| text.get(..offset)) {
            Some(before) => file.after(before),
            None => file.clone(),
        };
        match error.downcast_ref::<toml::de::Error>() {
            // Its Display quotes the line, which may hold a password.
            Some(error) => {
                let offset = error.span().map(|span| span.start);
                let fix = syntax_fix(error.message(), offset.map_or("", |at| line_at(text, at)));
                at(offset).problem(format!("is not valid TOML: {}", error.message()), fix)
            }
            None => {
                let root = DeTable::parse(text).ok();
                at(root.and_then(|root| root.get_ref().values().find_map(overflow))).problem(
                    "the number is too large",
                    "lower it, or put it in quotes if it is text",
                )
            }
        }
    })
}

fn line_at(text: &str, offset: usize) -> &str {
    let start = text.get(..offset).and_then(|before| before.rfind('\n')).map_or(0, |at| at + 1);
    text[start..].lines().next().unwrap_or_default()
}

/// Most of these come from pasting out of a web page or a word processor.
fn syntax_fix(message: &str, line: &str) -> &'static str {
    if message.contains("duplicate") {
        "write each key and [table] once; each user starts with [[users]], each group with [[groups]]"
    } else if line.starts_with("```") {
        "remove the ``` lines around the text"
    } else if line.contains(is_unusual_space) {
        "the line has a no-break or invisible space: type it again with plain spaces"
    } else if line.contains(['“', '”', '‘', '’']) {
        "replace the typographic quotes with straight ones (\")"
    } else if message.contains("escape") {
        "write a backslash twice, or put the text in single quotes"
    } else {
        "write key = value, with text in straight quotes and every quote and bracket closed"
    }
}

fn is_unusual_space(c: char) -> bool {
    (c.is_whitespace() && !c.is_ascii()) || matches!(c, '\u{200b}' | '\u{feff}')
}

/// The offset of a number that is good TOML but too large for `config`, which does not say where.
fn overflow(value: &Spanned<DeValue<'_>>) -> Option<usize> {
    let fits = match value.get_ref() {
        DeValue::Table(table) => return table.values().find_map(overflow),
        DeValue::Array(array) => return array.iter().find_map(overflow),
        DeValue::Integer(number) => i64::from_str_radix(number.as_str(), number.radix()).is_ok(),
        DeValue::Float(number) => number.as_str().parse().is_ok_and(f64::is_finite),
        _ => true,
    };
    (!fits).then(|| value.span().start)
}

/// Another command's TOML file, read as forgivingly as the server's.
pub fn read_toml(path: &Path) -> Result<Map<String, Value>, String> {
    let file = Place::file(&path.display().to_string());
    std::fs::File::open(path).map_err(|error| format!("{file}: cannot be read: {error}"))?;
    read(path, &file).and_then(|text| parse(&text, &file)).map_err(|problem| problem.to_string())
}
