use std::borrow::Cow;

/// The first `wanted` outside quoted strings and angle brackets.
pub(crate) fn find_unquoted(text: &str, wanted: u8) -> Option<usize> {
    let first = memchr::memchr3(wanted, b'"', b'<', text.as_bytes())?;
    if text.as_bytes()[first] == wanted {
        return Some(first);
    }
    memchr::memchr(wanted, &text.as_bytes()[first..])?;
    let (mut quoted, mut bracketed, mut escaped) = (false, false, false);
    for (at, &byte) in (first..).zip(&text.as_bytes()[first..]) {
        match byte {
            _ if escaped => escaped = false,
            b'\\' if quoted => escaped = true,
            b'"' if !bracketed => quoted = !quoted,
            _ if quoted => {}
            b'>' if bracketed => bracketed = false,
            _ if bracketed => {}
            _ if byte == wanted => return Some(at),
            b'<' => bracketed = true,
            _ => {}
        }
    }
    None
}

/// [`str::split_once`] for an ASCII separator, which on short text is several times as fast.
pub(crate) fn split_at_byte(text: &str, separator: u8) -> Option<(&str, &str)> {
    let at = text.bytes().position(|byte| byte == separator)?;
    Some((&text[..at], &text[at + 1..]))
}

fn split_unquoted(text: &str, separator: u8) -> impl Iterator<Item = &str> {
    let mut rest = Some(text);
    std::iter::from_fn(move || {
        let text = rest.take()?;
        let Some(at) = find_unquoted(text, separator) else { return Some(text.trim_ascii()) };
        rest = Some(&text[at + 1..]);
        Some(text[..at].trim_ascii())
    })
    .filter(|item| !item.is_empty())
}

/// The items of a comma-separated header value (RFC 3261 §7.3.1).
pub fn split_list(value: &str) -> impl Iterator<Item = &str> {
    split_unquoted(value, b',')
}

/// Splits `value;name=x` at its first parameter.
pub(crate) fn value_and_params(text: &str) -> (&str, Params<'_>) {
    let (value, params) =
        text.split_at(memchr::memchr(b';', text.as_bytes()).unwrap_or(text.len()));
    (value.trim_ascii(), Params(params))
}

pub(crate) fn is_token(text: &str) -> bool {
    let is_mark = |byte| byte == b'-' || b".!%*_+`'~".contains(&byte);
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || is_mark(byte))
}

/// Reads delta-seconds; what exceeds 2³² − 1 counts as that (RFC 3261 §20.19).
pub(crate) fn seconds(text: &str) -> Option<u32> {
    let digits = !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    digits.then(|| text.parse().unwrap_or(u32::MAX))
}

/// The content of a quoted string, or `text` itself if it is not one.
pub fn unquote(text: &str) -> Cow<'_, str> {
    let Some(inner) = text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) else {
        return text.into();
    };
    if !inner.contains('\\') {
        return inner.into();
    }
    let mut chars = inner.chars();
    std::iter::from_fn(|| chars.next().and_then(|c| if c == '\\' { chars.next() } else { Some(c) }))
        .collect()
}

pub fn quote(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}

pub fn percent_decode(text: &str) -> Cow<'_, str> {
    percent_encoding::percent_decode_str(text).decode_utf8_lossy()
}

/// A run of `;name=value` parameters.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct Params<'a>(pub &'a str);

impl<'a> Params<'a> {
    /// Names and raw values; a parameter without a value has an empty one.
    pub fn iter(self) -> impl Iterator<Item = (&'a str, &'a str)> {
        split_unquoted(self.0, b';').map(|param| {
            let (name, value) = split_at_byte(param, b'=').unwrap_or((param, ""));
            (name.trim_ascii_end(), value.trim_ascii_start())
        })
    }

    pub fn get(self, name: &str) -> Option<&'a str> {
        self.iter().find(|(found, _)| found.eq_ignore_ascii_case(name)).map(|(_, value)| value)
    }

    pub fn has(self, name: &str) -> bool {
        self.get(name).is_some()
    }
}
