<?xml version="1.0" encoding="UTF-8"?>
<!-- A dispatcher, who may call anybody, and end anybody's emergency or alert. -->
<mcptt-user-profile xmlns="urn:3gpp:mcptt:user-profile:1.0"
                    xmlns:cp="urn:ietf:params:xml:ns:common-policy"
                    XUI-URI="sip:dave@mcptt.example.org" user-profile-index="1">
  <Status>true</Status>
  <Common index="1">
    <MCPTTUserID>
      <uri-entry>sip:dave@mcptt.example.org</uri-entry>
    </MCPTTUserID>
    <MCPTT-group-call>
      <MaxSimultaneousCallsN6>8</MaxSimultaneousCallsN6>
    </MCPTT-group-call>
  </Common>
  <OnNetwork index="1">
    <MaxAffiliationsN2>32</MaxAffiliationsN2>
  </OnNetwork>
  <cp:ruleset>
    <cp:rule id="dispatcher">
      <cp:actions>
        <allow-emergency-group-call>true</allow-emergency-group-call>
        <allow-cancel-group-emergency>true</allow-cancel-group-emergency>
        <allow-imminent-peril-call>true</allow-imminent-peril-call>
        <allow-cancel-imminent-peril>true</allow-cancel-imminent-peril>
        <allow-activate-emergency-alert>true</allow-activate-emergency-alert>
        <allow-cancel-emergency-alert>true</allow-cancel-emergency-alert>
        <allow-private-call>true</allow-private-call>
        <allow-private-call-to-any-user>true</allow-private-call-to-any-user>
        <allow-private-call-participation>true</allow-private-call-participation>
        <allow-manual-commencement>true</allow-manual-commencement>
        <allow-automatic-commencement>true</allow-automatic-commencement>
        <allow-force-auto-answer>true</allow-force-auto-answer>
        <anyExt>
          <allow-to-receive-private-call-from-any-user>true</allow-to-receive-private-call-from-any-user>
          <allow-request-first-to-answer-call>true</allow-request-first-to-answer-call>
          <allow-takeover-functional-alias-other-user>true</allow-takeover-functional-alias-other-user>
          <allow-adhoc-group-call>true</allow-adhoc-group-call>
          <allow-adhoc-group-call-participation>true</allow-adhoc-group-call-participation>
          <allow-to-modify-adhoc-group-call-participants-info>true</allow-to-modify-adhoc-group-call-participants-info>
        </anyExt>
      </cp:actions>
    </cp:rule>
  </cp:ruleset>
</mcptt-user-profile>
