<?xml version="1.0" encoding="UTF-8"?>
<!-- TS 24.379 9.2.1.2, 9.2.1.3. The 200 means only "received": the outcome comes by NOTIFY. -->
<scenario name="Affiliate">
  <send><![CDATA[
    SUBSCRIBE sip:participating@mcptt.example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
    Max-Forwards: 70
    From: <sip:[service]@mcptt.example.org>;tag=[pid]
    To: <sip:[service]@mcptt.example.org>
    Call-ID: subscribe///[call_id]
    CSeq: 1 SUBSCRIBE
    Contact: <sip:[service]@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"
    P-Preferred-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt
    Event: presence
    Accept: application/pidf+xml
    Expires: 4294967295
    Content-Type: application/vnd.3gpp.mcptt-info+xml
    Content-Length: [len]

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
      <mcptt-request-uri type="Normal"><mcpttURI>sip:[service]@mcptt.example.org</mcpttURI></mcptt-request-uri>
      <mcptt-client-id type="Normal"><mcpttString>[client_id]</mcpttString></mcptt-client-id>
    </mcptt-Params></mcpttinfo>
  ]]></send>

  <recv response="200">
    <action>
      <ereg search_in="hdr" header="Expires:" start_line="true" check_it="true" assign_to="seen"
            regexp="^ *4294967295$"/>
    </action>
  </recv>

  <recv request="NOTIFY">
    <action>
      <ereg search_in="hdr" header="Event:" start_line="true" check_it="true" assign_to="seen"
            regexp="^ *presence$"/>
      <ereg search_in="hdr" header="Subscription-State:" start_line="true" check_it="true" assign_to="seen"
            regexp="^ *active;expires="/>
      <ereg search_in="hdr" header="Content-Type:" start_line="true" check_it="true" assign_to="seen"
            regexp="^ *application/pidf\+xml$"/>
      <ereg search_in="body" check_it="true" assign_to="seen"
            regexp="presence .*entity=.sip:[a-z]+@mcptt\.example\.org"/>
    </action>
  </recv>

  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0

  ]]></send>

  <send><![CDATA[
    PUBLISH sip:participating@mcptt.example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
    Max-Forwards: 70
    From: <sip:[service]@mcptt.example.org>;tag=[pid]
    To: <sip:[service]@mcptt.example.org>
    Call-ID: affiliate///[call_id]
    CSeq: 1 PUBLISH
    P-Preferred-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt
    Event: presence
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
    Content-Type: application/pidf+xml

    <presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:mcpttPI10="urn:3gpp:ns:mcpttPresInfo:1.0"
              entity="sip:[service]@mcptt.example.org">
      <tuple id="[client_id]">
        <status><mcpttPI10:affiliation group="sip:fire@mcptt.example.org"/></status>
      </tuple>
      <mcpttPI10:p-id>wish-1</mcpttPI10:p-id>
    </presence>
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

  <recv request="NOTIFY">
    <action>
      <ereg search_in="body" check_it="true" assign_to="seen"
            regexp="affiliation group=.sip:fire@mcptt\.example\.org. status=.affiliating"/>
      <ereg search_in="body" check_it="true" assign_to="seen" regexp="p-id.wish-1./"/>
    </action>
  </recv>

  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0

  ]]></send>

  <recv request="NOTIFY">
    <action>
      <ereg search_in="body" check_it="true" assign_to="seen"
            regexp="affiliation group=.sip:fire@mcptt\.example\.org. status=.affiliated"/>
      <ereg search_in="body" check_it="true" assign_to="seen" regexp="p-id.wish-1./"/>
    </action>
  </recv>

  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0

  ]]></send>
</scenario>
