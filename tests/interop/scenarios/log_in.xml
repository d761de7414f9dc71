<?xml version="1.0" encoding="UTF-8"?>
<!-- Registration (RFC 3261 10.2, 22.2) and service settings (TS 24.379 7.2.3). -->
<scenario name="Log in">
  <send><![CDATA[
    REGISTER sip:mcptt.example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
    Max-Forwards: 70
    From: <sip:[service]@mcptt.example.org>;tag=[pid]
    To: <sip:[service]@mcptt.example.org>
    Call-ID: register///[call_id]
    CSeq: 1 REGISTER
    Contact: <sip:[service]@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"
    Expires: 600
    Content-Length: 0

  ]]></send>

  <recv response="401" auth="true">
    <action>
      <ereg search_in="hdr" header="WWW-Authenticate:" start_line="true" check_it="true" assign_to="seen"
            regexp="^ *Digest .*realm=.mcptt\.example\.org"/>
      <ereg search_in="hdr" header="WWW-Authenticate:" start_line="true" check_it="true" assign_to="seen"
            regexp="qop=.auth"/>
    </action>
  </recv>

  <send><![CDATA[
    REGISTER sip:mcptt.example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
    Max-Forwards: 70
    From: <sip:[service]@mcptt.example.org>;tag=[pid]
    To: <sip:[service]@mcptt.example.org>
    Call-ID: register///[call_id]
    CSeq: 2 REGISTER
    Contact: <sip:[service]@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"
    [authentication]
    Expires: 600
    Content-Length: 0

  ]]></send>

  <recv response="200">
    <action>
      <ereg search_in="hdr" header="Contact:" start_line="true" check_it="true" assign_to="seen"
            regexp=";\+g\.3gpp\.mcptt;.*;expires=600$"/>
      <ereg search_in="hdr" header="P-Associated-URI:" start_line="true" check_it="true" assign_to="seen"
            regexp="sip:[a-z]+@mcptt\.example\.org"/>
    </action>
  </recv>

  <send><![CDATA[
    PUBLISH sip:participating@mcptt.example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
    Max-Forwards: 70
    From: <sip:[service]@mcptt.example.org>;tag=[pid]
    To: <sip:[service]@mcptt.example.org>
    Call-ID: settings///[call_id]
    CSeq: 1 PUBLISH
    P-Preferred-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt
    Event: poc-settings
    Expires: 4294967295
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
      <mcptt-request-uri type="Normal"><mcpttURI>sip:[service]@mcptt.example.org</mcpttURI></mcptt-request-uri>
      <mcptt-client-id type="Normal"><mcpttString>[client_id]</mcpttString></mcptt-client-id>
    </mcptt-Params></mcpttinfo>
    --part
    Content-Type: application/poc-settings+xml

    <poc-settings xmlns="urn:oma:params:xml:ns:poc:poc-settings">
      <entity id="[client_id]"><am-settings><answer-mode>[answer_mode]</answer-mode></am-settings></entity>
    </poc-settings>
    --part--
  ]]></send>

  <recv response="200">
    <action>
      <ereg search_in="hdr" header="Expires:" start_line="true" check_it="true" assign_to="seen"
            regexp="^ *4294967295$"/>
      <ereg search_in="hdr" header="SIP-ETag:" start_line="true" check_it="true" assign_to="seen"
            regexp="[[:graph:]]"/>
    </action>
  </recv>
</scenario>
