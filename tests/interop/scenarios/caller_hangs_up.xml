<?xml version="1.0" encoding="UTF-8"?>
<!-- Follows invite.xml. A member answers automatically, so the 200 is unconfirmed (TS 24.379 6.3.2.2.5.2). -->
<scenario name="The caller is answered, and hangs up">
  <recv response="183" optional="true"/>

  <recv response="200" rrs="true">
    <action>
      <ereg search_in="hdr" header="Contact:" start_line="true" check_it="true" assign_to="seen"
            regexp=";\+g\.3gpp\.mcptt;.*3gpp-service\.ims\.icsi\.mcptt.;isfocus$"/>
      <ereg search_in="hdr" header="P-Asserted-Identity:" start_line="true" check_it="true" assign_to="seen"
            regexp="sip:controlling@mcptt\.example\.org"/>
      <ereg search_in="hdr" header="P-Answer-State:" start_line="true" check_it="true" assign_to="seen"
            regexp="^ *Unconfirmed$"/>
      <ereg search_in="hdr" header="Require:" start_line="true" check_it="true" assign_to="seen"
            regexp="timer"/>
      <ereg search_in="hdr" header="Session-Expires:" start_line="true" check_it="true" assign_to="seen"
            regexp="^ *1800;refresher=uac$"/>
      <ereg search_in="body" check_it="true" assign_to="seen"
            regexp="c=IN (IP4 127\.0\.0\.1|IP6 ::1)[[:space:]]"/>
      <ereg search_in="body" check_it="true" assign_to="seen,speech"
            regexp="m=audio ([0-9]+) RTP/AVP 97"/>
      <ereg search_in="body" check_it="true" assign_to="seen"
            regexp="a=rtpmap:97 AMR-WB/16000"/>
      <ereg search_in="body" check_it="true" assign_to="seen,floor"
            regexp="m=application ([0-9]+) udp MCPTT"/>
      <ereg search_in="body" check_it="true" assign_to="seen,ssrc"
            regexp="a=fmtp:MCPTT mc_queueing;mc_priority=5;mc_implicit_request;mc_ssrc=([0-9]+)"/>
    </action>
  </recv>

  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
    Max-Forwards: 70
    From: <sip:[service]@mcptt.example.org>;tag=[pid]
    To: <sip:participating@mcptt.example.org>[peer_tag_param]
    Call-ID: call///[call_id]
    CSeq: 1 ACK
    Content-Length: 0

  ]]></send>

  <sendCmd><![CDATA[
    Call-ID: [call_id]
    Report: joined [$speech] [$floor] [$ssrc]
  ]]></sendCmd>
  <recvCmd/>

  <send><![CDATA[
    BYE [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
    Max-Forwards: 70
    From: <sip:[service]@mcptt.example.org>;tag=[pid]
    To: <sip:participating@mcptt.example.org>[peer_tag_param]
    Call-ID: call///[call_id]
    CSeq: 2 BYE
    Content-Length: 0

  ]]></send>

  <recv response="200">
    <action>
      <ereg search_in="hdr" header="CSeq:" start_line="true" check_it="true" assign_to="seen"
            regexp="^ *2 BYE$"/>
    </action>
  </recv>
</scenario>
