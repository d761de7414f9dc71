<?xml version="1.0" encoding="UTF-8"?>
<!-- Out of call. TS 24.379 6.3.2.2.6.2. -->
<scenario name="Carol rings, answers, and hangs up">
  <recv request="INVITE" rrs="true">
    <action>
      <ereg search_in="hdr" header="Contact:" start_line="true" check_it="true" assign_to="seen"
            regexp=";\+g\.3gpp\.mcptt;.*3gpp-service\.ims\.icsi\.mcptt.;isfocus$"/>
      <ereg search_in="hdr" header="P-Asserted-Identity:" start_line="true" check_it="true" assign_to="seen"
            regexp="sip:controlling@mcptt\.example\.org"/>
      <ereg search_in="hdr" header="Answer-Mode:" start_line="true" check_it="true" assign_to="seen"
            regexp="^ *Manual$"/>
      <ereg search_in="hdr" header="Accept-Contact:" start_line="true" check_it="true" assign_to="seen"
            regexp="\+g\.3gpp\.mcptt;require;explicit"/>
      <ereg search_in="hdr" header="P-Asserted-Service:" start_line="true" check_it="true" assign_to="seen"
            regexp="^ *urn:urn-7:3gpp-service\.ims\.icsi\.mcptt$"/>
      <ereg search_in="hdr" header="Session-Expires:" start_line="true" check_it="true" assign_to="seen"
            regexp="^ *1800"/>
      <ereg search_in="hdr" header="Content-Type:" start_line="true" check_it="true" assign_to="seen"
            regexp="^ *multipart/mixed;"/>
      <ereg search_in="body" check_it="true" assign_to="seen"
            regexp="c=IN (IP4 127\.0\.0\.1|IP6 ::1)[[:space:]]"/>
      <ereg search_in="body" check_it="true" assign_to="seen,speech"
            regexp="m=audio ([0-9]+) RTP/AVP 97"/>
      <ereg search_in="body" check_it="true" assign_to="seen"
            regexp="a=rtpmap:97 AMR-WB/16000"/>
      <ereg search_in="body" check_it="true" assign_to="seen,floor"
            regexp="m=application ([0-9]+) udp MCPTT"/>
      <ereg search_in="body" check_it="true" assign_to="seen"
            regexp="a=fmtp:MCPTT mc_queueing;mc_priority=10[[:space:]]"/>
      <ereg search_in="body" check_it="true" assign_to="seen"
            regexp="session-type.prearranged./"/>
      <ereg search_in="body" check_it="true" assign_to="seen"
            regexp="mcptt-request-uri type=.Normal...mcpttURI.sip:carol@mcptt\.example\.org./"/>
      <ereg search_in="body" check_it="true" assign_to="seen"
            regexp="mcptt-calling-user-id type=.Normal...mcpttURI.sip:alice@mcptt\.example\.org./"/>
      <ereg search_in="body" check_it="true" assign_to="seen"
            regexp="mcptt-calling-group-id type=.Normal...mcpttURI.sip:fire@mcptt\.example\.org./"/>
      <ereg search_in="hdr" header="From:" start_line="true" regexp="[^ ].*" assign_to="remote"/>
      <ereg search_in="hdr" header="To:" start_line="true" regexp="[^ ].*" assign_to="local"/>
    </action>
  </recv>

  <send><![CDATA[
    SIP/2.0 180 Ringing
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:[service]@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"
    Content-Length: 0

  ]]></send>

  <sendCmd><![CDATA[
    Call-ID: [call_id]
    Report: ringing
  ]]></sendCmd>
  <recvCmd/>

  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:[service]@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"
    Require: timer
    Session-Expires: 1800;refresher=uas
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP[media_ip_type] [media_ip]
    s=-
    c=IN IP[media_ip_type] [media_ip]
    t=0 0
    m=audio [speech_port] RTP/AVP 97
    i=speech
    a=rtpmap:97 AMR-WB/16000
    a=fmtp:97 octet-align=1
    a=ptime:20
    m=application [floor_port] udp MCPTT
    a=fmtp:MCPTT mc_queueing;mc_priority=10
  ]]></send>

  <recv request="ACK"/>

  <sendCmd><![CDATA[
    Call-ID: [call_id]
    Report: joined [$speech] [$floor]
  ]]></sendCmd>
  <recvCmd/>

  <send><![CDATA[
    BYE [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
    Max-Forwards: 70
    From: [$local];tag=[pid]
    To: [$remote]
    Call-ID: [call_id]
    CSeq: 1 BYE
    Content-Length: 0

  ]]></send>

  <recv response="200">
    <action>
      <ereg search_in="hdr" header="CSeq:" start_line="true" check_it="true" assign_to="seen"
            regexp="^ *1 BYE$"/>
    </action>
  </recv>

  <sendCmd><![CDATA[
    Call-ID: [call_id]
    Report: left
  ]]></sendCmd>
</scenario>
