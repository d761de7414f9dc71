//! Methods on the wire. rsip's own conversions allocate, and fold case, which RFC 3261 §7.1 does not.

use rsip::Method;
use serde::{Deserialize, Deserializer, Serializer};

macro_rules! methods {
    ($($variant:ident $name:literal),*) => {
        pub fn method_name(method: Method) -> &'static str {
            match method { $(Method::$variant => $name),* }
        }

        pub(crate) fn from_name(name: &str) -> Option<Method> {
            match name { $($name => Some(Method::$variant),)* _ => None }
        }
    };
}

methods!(
    Ack "ACK", Bye "BYE", Cancel "CANCEL", Info "INFO", Invite "INVITE", Message "MESSAGE",
    Notify "NOTIFY", Options "OPTIONS", PRack "PRACK", Publish "PUBLISH", Refer "REFER",
    Register "REGISTER", Subscribe "SUBSCRIBE", Update "UPDATE"
);

pub(crate) fn serialize<S: Serializer>(method: &Method, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(method_name(*method))
}

pub(crate) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Method, D::Error> {
    let name = String::deserialize(deserializer)?;
    from_name(&name).ok_or_else(|| serde::de::Error::custom("unknown SIP method"))
}
