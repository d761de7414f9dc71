<?xml version="1.0" encoding="UTF-8"?>
<!-- A firefighter. Her emergency calls and alerts go to her own crew, and to no other group. -->
<mcptt-user-profile xmlns="urn:3gpp:mcptt:user-profile:1.0"
                    xmlns:cp="urn:ietf:params:xml:ns:common-policy"
                    XUI-URI="sip:alice@mcptt.example.org" user-profile-index="1">
  <Status>true</Status>
  <Common index="1">
    <MCPTTUserID>
      <uri-entry>sip:alice@mcptt.example.org</uri-entry>
    </MCPTTUserID>
    <MCPTT-group-call>
      <MaxSimultaneousCallsN6>2</MaxSimultaneousCallsN6>
      <EmergencyCall>
        <MCPTTGroupInitiation>
          <entry entry-info="DedicatedGroup">
            <uri-entry>sip:fire-north@mcptt.example.org</uri-entry>
          </entry>
        </MCPTTGroupInitiation>
      </EmergencyCall>
      <ImminentPerilCall>
        <MCPTTGroupInitiation>
          <entry entry-info="UseCurrentlySelectedGroup">
            <uri-entry>sip:fire-north@mcptt.example.org</uri-entry>
          </entry>
        </MCPTTGroupInitiation>
      </ImminentPerilCall>
      <EmergencyAlert>
        <entry entry-info="DedicatedGroup">
          <uri-entry>sip:fire-north@mcptt.example.org</uri-entry>
        </entry>
      </EmergencyAlert>
    </MCPTT-group-call>
    <MissionCriticalOrganization>North Fire &amp; Rescue</MissionCriticalOrganization>
  </Common>
  <OnNetwork index="1">
    <MaxAffiliationsN2>4</MaxAffiliationsN2>
    <ImplicitAffiliations>
      <entry>
        <uri-entry>sip:fire-north@mcptt.example.org</uri-entry>
      </entry>
    </ImplicitAffiliations>
    <anyExt>
      <user-max-simultaneous-authorizations>2</user-max-simultaneous-authorizations>
    </anyExt>
  </OnNetwork>
  <cp:ruleset>
    <cp:rule id="firefighter">
      <cp:actions>
        <allow-emergency-group-call>true</allow-emergency-group-call>
        <allow-cancel-group-emergency>false</allow-cancel-group-emergency>
        <allow-imminent-peril-call>true</allow-imminent-peril-call>
        <allow-activate-emergency-alert>true</allow-activate-emergency-alert>
      </cp:actions>
    </cp:rule>
  </cp:ruleset>
</mcptt-user-profile>
