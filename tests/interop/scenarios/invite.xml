<?xml version="1.0" encoding="UTF-8"?>
<!-- A prearranged group call with an implicit floor request (TS 24.379 10.1.1.2.1.1). -->
<scenario name="Call the group">
  <send><![CDATA[
    INVITE sip:participating@mcptt.example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=z9hG4bK-invite-[pid];rport
    Max-Forwards: 70
    From: <sip:[service]@mcptt.example.org>;tag=[pid]
    To: <sip:participating@mcptt.example.org>
    Call-ID: call///[call_id]
    CSeq: 1 INVITE
    Contact: <sip:[service]@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"
    Accept-Contact: *;+g.3gpp.mcptt;require;explicit
    Accept-Contact: *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";require;explicit
    P-Preferred-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt
    Supported: timer
    Session-Expires: 1800
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/sdp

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
    a=fmtp:MCPTT mc_queueing;mc_priority=5;mc_implicit_request

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
      <session-type>prearranged</session-type>
      <mcptt-request-uri type="Normal"><mcpttURI>sip:fire@mcptt.example.org</mcpttURI></mcptt-request-uri>
      <mcptt-client-id type="Normal"><mcpttString>[client_id]</mcpttString></mcptt-client-id>
    </mcptt-Params></mcpttinfo>
    --part--
  ]]></send>

  <recv response="100" optional="true"/>
</scenario>
