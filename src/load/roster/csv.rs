//! A roster as a spreadsheet saves it: a row for each user.

use std::collections::HashMap;

use csv::{ReaderBuilder, StringRecord};
use mcptt_call::{GroupId, McpttId};

use super::{Listed, Listing, identity, is_chat};

const DELIMITERS: [u8; 4] = *b",;\t|";
/// A title and notes may come first.
const HEADER_WITHIN: usize = 50;

#[derive(PartialEq)]
struct Columns {
    user: usize,
    password: usize,
    group: usize,
    kind: Option<usize>,
    width: usize,
}

impl Columns {
    /// `None` if the row is not a header.
    fn of(row: &StringRecord) -> Option<Result<Self, String>> {
        let plain = |cell: &str| cell.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
        let headings: Vec<_> = row.iter().map(plain).collect();
        let find = |names: &[&str]| {
            let name = names.iter().find(|name| headings.iter().any(|ours| ours == *name))?;
            let mut all = (0..headings.len()).filter(|column| headings[*column] == *name);
            let first = all.next()?;
            Some(all.next().map_or(Ok(first), |_| Err(format!("two columns are named {name}"))))
        };
        let user = find(&["user", "mcpttid", "userid", "username", "id"])?;
        let password = find(&["password"])?;
        let group = find(&["group", "groups", "groupid", "talkgroup"]);
        let columns = || {
            Ok(Self {
                user: user?,
                password: password?,
                group: group.ok_or("no column is named group; add one, even if it is empty")??,
                kind: find(&["kind"]).transpose()?,
                width: row.len(),
            })
        };
        Some(columns())
    }
}

pub fn read(bytes: &[u8], domain: Option<&str>) -> Result<Listing, String> {
    // A mark says if it is UTF-16. Another code page matters only in a cell that is used.
    let encoding = match bytes {
        [0, ..] => encoding_rs::UTF_16BE,
        [_, 0, ..] => encoding_rs::UTF_16LE,
        _ => encoding_rs::UTF_8,
    };
    let text = encoding.decode(bytes).0.replace("\r\n", "\n").replace('\r', "\n");
    let text = text.replace(['\u{feff}', '\u{1a}'], "");
    for delimiter in DELIMITERS {
        let mut builder = ReaderBuilder::new();
        builder.delimiter(delimiter).has_headers(false).flexible(true);
        let mut rows = builder.from_reader(text.as_bytes()).into_records().flatten();
        // The reader dates a row from the empty lines before it.
        let at = |row: &StringRecord, fault: String| {
            let start = row.position().map_or((1, 0), |at| (at.line(), at.byte() as usize));
            let empty = text[start.1..].bytes().take_while(|byte| *byte == b'\n').count();
            format!("line {}: {fault}", start.0 + empty as u64)
        };
        let header = (rows.by_ref().take(HEADER_WITHIN))
            .find_map(|row| Some(Columns::of(&row)?.map_err(|fault| at(&row, fault))));
        let Some(columns) = header.transpose()? else { continue };
        if let Some(line) = unclosed_quote(text.as_bytes(), delimiter) {
            return Err(format!(
                "line {line}: a quote is not closed; quote the whole cell, and double any quote in it"
            ));
        }
        let mut sheet = Sheet { domain, ..Sheet::default() };
        for row in rows {
            sheet.add(&columns, &row).map_err(|fault| at(&row, fault))?;
        }
        return Ok(sheet.listing);
    }
    Err("has no header row; save it as CSV with the columns user, password and group".into())
}

/// The line of a quote that the reader would let swallow the rows after it: it runs to the end of
/// the file, or to a quote on a later line that does not end a cell.
fn unclosed_quote(text: &[u8], delimiter: u8) -> Option<usize> {
    let ends_cell = |byte: u8| byte == delimiter || byte == b'\n';
    let (mut bytes, mut line, mut starts_cell) = (text.iter().copied().peekable(), 1, true);
    let mut opened = None;
    while let Some(byte) = bytes.next() {
        match (opened, byte) {
            (None, b'"') if starts_cell => opened = Some(line),
            (Some(first), b'"') if bytes.next_if_eq(&b'"').is_none() => {
                let next = bytes.clone().find(|byte| *byte != b' ');
                if first < line && !next.is_none_or(ends_cell) {
                    break;
                }
                opened = None;
            }
            _ => {}
        }
        line += usize::from(byte == b'\n');
        starts_cell = ends_cell(byte);
    }
    opened
}

#[derive(Default)]
struct Sheet<'a> {
    domain: Option<&'a str>,
    listing: Listing,
    /// Positions in the listing.
    users: HashMap<McpttId, usize>,
    /// By the ID in lower case.
    groups: HashMap<String, usize>,
}

impl Sheet<'_> {
    fn add(&mut self, columns: &Columns, row: &StringRecord) -> Result<(), String> {
        let is_blank = |cell: &str| cell.trim().is_empty();
        let is_comment = row.get(0).is_some_and(|cell| cell.starts_with('#'))
            && row.iter().skip(1).all(is_blank);
        let is_header = || Columns::of(row).is_some_and(|again| again.as_ref() == Ok(columns));
        if row.iter().all(is_blank) || is_comment || is_header() {
            return Ok(());
        }
        if !row.iter().skip(columns.width).all(is_blank) {
            return Err("has more cells than the header; quote any that holds the separator".into());
        }
        let cell = |column| {
            let text = row.get(column).unwrap_or_default().trim();
            // The reader leaves the quotes of a cell that begins with a space.
            let is_padded = row.get(column).is_some_and(|cell| cell.starts_with(' '));
            let inner = text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
            inner.filter(|_| is_padded).unwrap_or(text)
        };
        let password = match cell(columns.password) {
            "" => return Err("has no password; fill it in, or remove the row".into()),
            text if text.contains(char::REPLACEMENT_CHARACTER) => {
                return Err("the password is not UTF-8; save the file as CSV UTF-8".into());
            }
            text => text,
        };
        let user: McpttId = identity(cell(columns.user), self.domain)
            .map_err(|fault| format!("the user {fault}"))?;
        let users = &mut self.listing.users;
        let position = *self.users.entry(user.clone()).or_insert_with(|| {
            users.push((user.clone(), password.into()));
            users.len() - 1
        });
        if users[position].1 != password {
            return Err(format!("{user} has another password in an earlier row"));
        }

        let kind = is_chat(columns.kind.map_or("", cell));
        let is_chat = kind.map_err(|fault| format!("the kind {fault}"))?;
        for name in cell(columns.group).split([',', ';', '\n']).filter(|name| !is_blank(name)) {
            let id: GroupId = identity(name, self.domain.or(Some(user.domain())))
                .map_err(|fault| format!("the group {fault}"))?;
            let groups = &mut self.listing.groups;
            let position = *self.groups.entry(id.as_str().to_lowercase()).or_insert_with(|| {
                groups.push(Listed { id: id.clone(), is_chat, members: Vec::new() });
                groups.len() - 1
            });
            if groups[position].id != id {
                return Err(format!("{id} and {} differ only in case", groups[position].id));
            }
            groups[position].is_chat |= is_chat;
            groups[position].members.push(user.clone());
        }
        Ok(())
    }
}
