<?xml version="1.0" encoding="UTF-8"?>
<scenario name="Call, hold, hang up">
  <send retrans="500"><![CDATA[
    INVITE sip:participating@[callee] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch];rport
    Max-Forwards: 70
    From: <sip:alice@mcptt.example.org>;tag=[call_number]
    To: <sip:participating@mcptt.example.org>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Contact: <sip:alice@[local_ip]:[local_port]>;+g.3gpp.mcptt;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"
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
    o=- 1 1 IN IP4 [media_ip]
    s=-
    c=IN IP4 [media_ip]
    t=0 0
    m=audio 40000 RTP/AVP 97
    i=speech
    a=rtpmap:97 AMR-WB/16000
    a=fmtp:97 octet-align=1
    a=ptime:20
    m=application 40001 udp MCPTT
    a=fmtp:MCPTT mc_queueing;mc_priority=5;mc_implicit_request

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
      <session-type>prearranged</session-type>
      <mcptt-request-uri type="Normal"><mcpttURI>sip:fire@mcptt.example.org</mcpttURI></mcptt-request-uri>
      <mcptt-client-id type="Normal"><mcpttString>urn:uuid:00000000-0000-4000-8000-000000000001</mcpttString></mcptt-client-id>
    </mcptt-Params></mcpttinfo>
    --part--
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="200" rrs="true"/>
  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch];rport
    [routes]
    Max-Forwards: 70
    From: <sip:alice@mcptt.example.org>;tag=[call_number]
    To: <sip:participating@mcptt.example.org>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Content-Length: 0
  ]]></send>
  <pause/>
  <send retrans="500"><![CDATA[
    BYE [next_url] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch];rport
    [routes]
    Max-Forwards: 70
    From: <sip:alice@mcptt.example.org>;tag=[call_number]
    To: <sip:participating@mcptt.example.org>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 2 BYE
    Content-Length: 0
  ]]></send>
  <recv response="200"/>
</scenario>
