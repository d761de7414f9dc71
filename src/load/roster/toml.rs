//! A roster in the form of the server's configuration, whose other keys are passed over.

use std::str::FromStr;

use config::{Map, Value, ValueKind};

use super::{Listed, Listing, identity, is_chat};

type Table = Map<String, Value>;

pub fn read(mut root: Table, domain: Option<&str>) -> Result<Listing, String> {
    let own_domain = text(&mut root, "domain")?.map(|domain| domain.trim().to_owned());
    let domain = domain.or(own_domain.as_deref());
    let user = |mut user: Table| {
        let id = id_in(&mut user, "id", domain)?;
        Ok((id, text(&mut user, "password")?.ok_or("password: is missing, and a radio needs it")?))
    };
    let group = |mut group: Table| {
        let kind = is_chat(&text(&mut group, "kind")?.unwrap_or_default());
        Ok(Listed {
            id: id_in(&mut group, "id", domain)?,
            is_chat: kind.map_err(|fault| format!("kind: {fault}"))?,
            members: entries(&mut group, "members", |mut entry| id_in(&mut entry, "id", domain))?,
        })
    };
    let identities = root.remove("identities").and_then(|table| table.into_table().ok());
    let participating = (identities.filter(|table| table.contains_key("participating")))
        .map(|mut table| id_in(&mut table, "participating", domain));
    Ok(Listing {
        users: entries(&mut root, "users", user)?,
        groups: entries(&mut root, "groups", group)?,
        participating: participating.transpose().map_err(|fault| format!("identities.{fault}"))?,
        domain: own_domain,
    })
}

/// An entry that is not a table stands for its `id`, and a lone entry for a list of one.
fn entries<T>(
    table: &mut Table,
    key: &str,
    read: impl Fn(Table) -> Result<T, String>,
) -> Result<Vec<T>, String> {
    let list = match table.remove(key) {
        None => Vec::new(),
        Some(Value { kind: ValueKind::Array(list), .. }) => list,
        Some(lone) => vec![lone],
    };
    let entry = |(index, value): (usize, Value)| {
        let table = match value.kind {
            ValueKind::Table(table) => table,
            _ => [("id".into(), value)].into_iter().collect(),
        };
        read(table).map_err(|fault| format!("{key}[{index}].{fault}"))
    };
    list.into_iter().enumerate().map(entry).collect()
}

fn text(table: &mut Table, key: &str) -> Result<Option<String>, String> {
    match table.remove(key).map(|value| value.kind) {
        None => Ok(None),
        Some(ValueKind::String(text)) => Ok(Some(text)),
        Some(_) => Err(format!("{key}: is not text; put it in quotes")),
    }
}

fn id_in<T: FromStr>(table: &mut Table, key: &str, domain: Option<&str>) -> Result<T, String> {
    let text = text(table, key)?.ok_or_else(|| format!("{key}: is missing"))?;
    identity(&text, domain).map_err(|fault| format!("{key}: {fault}"))
}
