<?xml version="1.0" encoding="UTF-8"?>
<!-- Follows invite.xml (RFC 3261 9). -->
<scenario name="The caller cancels">
  <recv response="183">
    <action>
      <ereg search_in="hdr" header="Contact:" start_line="true" check_it="true" assign_to="seen"
            regexp=";\+g\.3gpp\.mcptt;.*3gpp-service\.ims\.icsi\.mcptt.;isfocus$"/>
      <ereg search_in="hdr" header="P-Asserted-Identity:" start_line="true" check_it="true" assign_to="seen"
            regexp="sip:controlling@mcptt\.example\.org"/>
    </action>
  </recv>

  <sendCmd><![CDATA[
    Call-ID: [call_id]
    Report: proceeding
  ]]></sendCmd>
  <recvCmd/>

  <send><![CDATA[
    CANCEL sip:participating@mcptt.example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=z9hG4bK-invite-[pid];rport
    Max-Forwards: 70
    From: <sip:[service]@mcptt.example.org>;tag=[pid]
    To: <sip:participating@mcptt.example.org>
    Call-ID: call///[call_id]
    CSeq: 1 CANCEL
    Content-Length: 0

  ]]></send>

  <recv response="200">
    <action>
      <ereg search_in="hdr" header="CSeq:" start_line="true" check_it="true" assign_to="seen"
            regexp="^ *1 CANCEL$"/>
    </action>
  </recv>

  <recv response="487">
    <action>
      <ereg search_in="hdr" header="CSeq:" start_line="true" check_it="true" assign_to="seen"
            regexp="^ *1 INVITE$"/>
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
