//! Asks a partner's controlling function for a private or ad hoc call, or an ad hoc alert
//! (TS 24.379 §11.1.1.3.1.1, §17.3.2.1.1).

use mcptt_sip::Content;

use super::wire;
use crate::body::McpttInfo;
use crate::link::{Callees, Modification, Sender};
use crate::participating::answer_mode;
use crate::{Context, Indications};

/// As [`wire::asking`], with whom the sender wants in the group.
pub(super) fn asking(cx: &Context, info: McpttInfo, sender: &Sender) -> Content {
    let asked = &sender.indications;
    let Some(convening) = sender.convenes.as_deref() else {
        return wire::asking(cx, Content::new(), info, asked);
    };
    let particulars = convening.particulars.clone();
    let (listed, criteria) = match convening.callees.clone() {
        Callees::Listed(users) => (users, None),
        Callees::Matching(alias) if convening.is_for_alias() => {
            (alias.parse().into_iter().collect(), None)
        }
        Callees::Matching(criteria) => (Vec::new(), Some(criteria)),
        Callees::Members => (Vec::new(), None),
        Callees::Undetermined(users) => (users, particulars.criteria),
    };
    let info = McpttInfo {
        session_type: Some(convening.kind.session_type()),
        of_alert_group: matches!(convening.callees, Callees::Members).then_some(true),
        call_to_alias: convening.is_for_alias().then_some(true),
        ambient: particulars.ambient,
        called_alias: particulars.called_alias,
        end_to_end_security: particulars.end_to_end_security,
        preconfigured_group: particulars.preconfigured_group,
        ..info
    };
    // The profile has a say in who learns where the caller is, unless they call for help.
    let location = asked.location.clone().filter(|_| asked.calls_for_help());
    let asked = Indications {
        modification: Some(Modification { listed, criteria, ..Modification::default() })
            .filter(|wanted| *wanted != Modification::default()),
        location: location.or(convening.location.clone()),
        ..asked.clone()
    };
    wire::asking(cx, convening.commencement.map(answer_mode).unwrap_or_default(), info, &asked)
}
