use super::text::find_unquoted;
use super::{Params, Uri, split_at_byte};

/// A name-addr or addr-spec with its header parameters, as in From, Contact and Route.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Address<'a> {
    pub uri: Uri<'a>,
    pub params: Params<'a>,
}

impl<'a> Address<'a> {
    pub fn parse(text: &'a str) -> Option<Self> {
        let (uri, params) = match find_unquoted(text, b'<') {
            Some(open) => {
                let (uri, rest) = split_at_byte(&text[open + 1..], b'>')?;
                let rest = rest.trim_ascii();
                (rest.is_empty() || rest.starts_with(';'))
                    .then_some((uri.trim_ascii(), Params(rest)))?
            }
            // RFC 3261 §20.10: without brackets, parameters belong to the header, not the URI.
            None => super::value_and_params(text),
        };
        Some(Self { uri: Uri::parse(uri)?, params })
    }

    pub fn tag(&self) -> Option<&'a str> {
        self.params.get("tag")
    }
}
