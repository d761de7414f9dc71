//! The grammars inside header values (RFC 3261 §25), as views that borrow the original text.

mod address;
mod text;
mod uri;
mod via;

pub(crate) use self::text::split_at_byte;
pub use address::Address;
pub use text::{Params, percent_decode, quote, split_list, unquote};
pub(crate) use text::{is_token, seconds, value_and_params};
pub use uri::Uri;
pub use via::Via;
