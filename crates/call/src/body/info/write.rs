//! Writes mcptt-info in schema form.

use mcptt_sip::Part;

use super::{AmbientType, Inquiry, McpttInfo, SessionType};
use crate::body::Body;
use crate::body::xml::Writer;
use crate::{AliasId, ClientId, GroupId, McpttId, Target};

const NAMESPACE: &str = "urn:3gpp:ns:mcpttInfo:1.0";

impl McpttInfo {
    pub fn to_part(&self) -> Part {
        Writer::part(Self::MEDIA_TYPE, "mcpttinfo", &[("xmlns", NAMESPACE)], |xml| {
            xml.element("mcptt-Params", &[], |xml| self.write_params(xml));
        })
    }

    /// In schema order.
    fn write_params(&self, xml: &mut Writer) {
        plain(xml, "session-type", self.session_type.map(SessionType::name));
        uri(xml, "mcptt-request-uri", self.request_uri.as_ref().map(Target::as_str));
        uri(xml, "mcptt-calling-user-id", self.calling_user_id.as_ref().map(McpttId::as_str));
        uri(xml, "mcptt-called-party-id", self.called_party_id.as_ref().map(McpttId::as_str));
        uri(xml, "mcptt-calling-group-id", self.calling_group_id.as_ref().map(GroupId::as_str));
        boolean(xml, "required", self.required);
        boolean(xml, "emergency-ind", self.emergency);
        boolean(xml, "alert-ind", self.alert);
        boolean(xml, "imminentperil-ind", self.imminent_peril);
        plain(xml, "broadcast-ind", self.broadcast.map(spell));
        plain(xml, "mc-org", self.organisation.as_deref());
        plain(
            xml,
            "floor-state",
            self.floor_taken.map(|taken| if taken { "floor-taken" } else { "floor-idle" }),
        );
        uri(xml, "associated-group-id", self.associated_group_id.as_ref().map(GroupId::as_str));
        uri(xml, "originated-by", self.originated_by.as_ref().map(McpttId::as_str));
        let client = self.client_id.as_ref().map(ClientId::as_str);
        wrapped(xml, "mcptt-client-id", "mcpttString", client);
        boolean(xml, "alert-ind-rcvd", self.alert_received);
        xml.element_unless_empty("anyExt", |xml| self.write_extensions(xml));
    }

    fn write_extensions(&self, xml: &mut Writer) {
        boolean(xml, "multiple-devices-ind", self.multiple_devices);
        boolean(xml, "emergency-ind-rcvd", self.emergency_received);
        plain(xml, "ambient-listening-type", self.ambient.map(AmbientType::name));
        plain(xml, "release-reason", self.release_reason.as_deref());
        plain(xml, "request-type", self.request_type.as_deref());
        uri(xml, "functional-alias-URI", self.alias.as_ref().map(AliasId::as_str));
        uri(xml, "called-functional-alias-URI", self.called_alias.as_ref().map(AliasId::as_str));
        plain(xml, "call-to-functional-alias-ind", self.call_to_alias.map(spell));
        plain(xml, "call-participants-criterias", self.criteria.as_deref());
        plain(xml, "adhoc-grp-emg-alert-grp-ind", self.of_alert_group.map(spell));
        plain(xml, "end-to-end-security", self.end_to_end_security.map(spell));
        plain(
            xml,
            "preconfigured-group-id",
            self.preconfigured_group.as_ref().map(GroupId::as_str),
        );
        if let Some(inquiry) = self.inquiry {
            let name = if inquiry == Inquiry::UserList { "resp-type" } else { "req-type" };
            wrapped(xml, name, "mcpttString", Some(Inquiry::NAMES[inquiry as usize].1));
        }
        if self.adhoc {
            plain(xml, "adhoc-emergency-ind", self.emergency.map(spell));
            plain(xml, "adhoc-alert-ind", self.alert.map(spell));
            plain(xml, "adhoc-emergency-ind-rcvd", self.emergency_received.map(spell));
            plain(xml, "adhoc-alert-ind-rcvd", self.alert_received.map(spell));
        }
    }
}

fn spell(value: bool) -> &'static str {
    if value { "true" } else { "false" }
}

fn plain(xml: &mut Writer, name: &str, value: Option<&str>) {
    if let Some(value) = value {
        xml.leaf(name, value);
    }
}

fn uri(xml: &mut Writer, name: &str, value: Option<&str>) {
    wrapped(xml, name, "mcpttURI", value);
}

fn boolean(xml: &mut Writer, name: &str, value: Option<bool>) {
    wrapped(xml, name, "mcpttBoolean", value.map(spell));
}

fn wrapped(xml: &mut Writer, name: &str, wrapper: &str, value: Option<&str>) {
    if let Some(value) = value {
        xml.element(name, &[("type", "Normal")], |xml| xml.leaf(wrapper, value));
    }
}
