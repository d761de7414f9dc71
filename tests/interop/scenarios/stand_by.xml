<?xml version="1.0" encoding="UTF-8"?>
<!-- Keeps the flow open. An invitation has a Call-ID of its own, so the out-of-call scenario takes it. -->
<scenario name="Stand by">
  <sendCmd><![CDATA[
    Call-ID: [call_id]
    Report: ready
  ]]></sendCmd>

  <recvCmd/>
</scenario>
