<?xml version="1.0" encoding="UTF-8"?>
<!-- A dispatcher, who may end anybody's emergency or alert. -->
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
      </cp:actions>
    </cp:rule>
  </cp:ruleset>
</mcptt-user-profile>
