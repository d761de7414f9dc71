<?xml version="1.0" encoding="UTF-8"?>
<!-- Out of call. RFC 3261 9.2. -->
<scenario name="Carol rings until the caller gives up">
  <recv request="INVITE">
    <action>
      <ereg search_in="hdr" header="Answer-Mode:" start_line="true" check_it="true" assign_to="seen"
            regexp="^ *Manual$"/>
      <ereg search_in="hdr" header="CSeq:" start_line="true" regexp="[0-9]+" assign_to="number"/>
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

  <recv request="CANCEL">
    <action>
      <ereg search_in="hdr" header="CSeq:" start_line="true" check_it="true" assign_to="seen"
            regexp="^ *[0-9]+ CANCEL$"/>
    </action>
  </recv>

  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0

  ]]></send>

  <send><![CDATA[
    SIP/2.0 487 Request Terminated
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]
    [last_Call-ID:]
    CSeq: [$number] INVITE
    Content-Length: 0

  ]]></send>

  <recv request="ACK"/>

  <sendCmd><![CDATA[
    Call-ID: [call_id]
    Report: cancelled
  ]]></sendCmd>
</scenario>
