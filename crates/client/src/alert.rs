//! Emergency alerts, to a group or to an ad hoc group made for the purpose (TS 24.379 §12.1.1).

use mcptt_base::Time;
use mcptt_call::body::{McpttInfo, ResourceList};
use mcptt_call::{GroupId, McpttId, feature_tags};
use mcptt_media::floor::Urgency;
use mcptt_sip::{Content, Handle, Method, Part, Request};

use crate::notice::info_in;
use crate::signalling::Signalling;
use crate::{Notice, Participants};

const LOCATION: &str = "application/vnd.3gpp.mcptt-location-info+xml";
/// An alert carries a report, and a simulated radio is nowhere.
const NOWHERE: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\
    <location-info xmlns=\"urn:3gpp:ns:mcpttLocationInfo:1.0\">\
    <Report ReportType=\"Emergency\"><CurrentLocation/></Report></location-info>";

/// The server's receipt is reported as a [`Notice`], which names the group of an ad hoc alert.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Alert {
    Raise(GroupId),
    RaiseAdhoc(Participants),
    /// The user's own alert, or the named user's.
    Cancel(GroupId, Option<McpttId>),
    CancelAdhoc(GroupId, Option<McpttId>),
}

impl Alert {
    pub(crate) fn send(self, now: Time, sip: &mut Signalling) -> Handle {
        let raises = matches!(self, Self::Raise(_) | Self::RaiseAdhoc(_));
        let mut info = McpttInfo {
            alert: Some(raises),
            client_id: Some(sip.client_id.clone()),
            alias: sip.alias.clone(),
            adhoc: matches!(self, Self::RaiseAdhoc(_) | Self::CancelAdhoc(..)),
            ..McpttInfo::default()
        };
        let mut list = None;
        match self {
            Self::Raise(group) => info.request_uri = Some(group.into()),
            Self::RaiseAdhoc(Participants::Listed(users)) => {
                list = Some(ResourceList::from_iter(users.iter().map(McpttId::to_string)));
            }
            Self::RaiseAdhoc(Participants::Matching(criteria)) => {
                info.criteria = Some(criteria.join(","));
            }
            Self::Cancel(group, whose) | Self::CancelAdhoc(group, whose) => {
                (info.request_uri, info.originated_by) = (Some(group.into()), whose);
            }
        }
        let content = feature_tags::with_accept_contact(Content::new())
            .part(info.to_part())
            .parts(list.map(|list| list.to_part()))
            .parts(raises.then(|| Part::new(LOCATION, NOWHERE)));
        sip.request(now, Method::Message, content)
    }
}

/// §12.1.1.3. A receipt names nobody, since it is about a request of the radio's own.
pub(crate) fn notices_in(sip: &Signalling, message: &Request) -> impl Iterator<Item = Notice> {
    let mut info = info_in(message);
    if info.alert_received == Some(true) {
        info.calling_user_id.get_or_insert_with(|| sip.profile.id.clone());
    }
    Notice::all_in(info, Urgency::Normal)
}
