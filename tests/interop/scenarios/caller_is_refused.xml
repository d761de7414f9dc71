<?xml version="1.0" encoding="UTF-8"?>
<!-- Follows invite.xml (TS 24.379 10.1.1.4.2). -->
<scenario name="The caller is not affiliated">
  <recv response="403">
    <action>
      <ereg search_in="hdr" header="Warning:" start_line="true" check_it="true" assign_to="seen"
            regexp="^ *399 mcptt\.example\.org .120 user is not affiliated to this group.$"/>
    </action>
  </recv>

  <send><![CDATA[
    ACK sip:participating@mcptt.example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=z9hG4bK-invite-[pid];rport
    Max-Forwards: 70
    From: <sip:[service]@mcptt.example.org>;tag=[pid]
    To: <sip:participating@mcptt.example.org>[peer_tag_param]
    Call-ID: call///[call_id]
    CSeq: 1 ACK
    Content-Length: 0

  ]]></send>
</scenario>
