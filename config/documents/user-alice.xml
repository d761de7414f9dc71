<?xml version="1.0" encoding="UTF-8"?>
<!-- A firefighter. Her emergency calls and alerts go to her own crew, and she has private calls with only a few. -->
<mcptt-user-profile xmlns="urn:3gpp:mcptt:user-profile:1.0"
                    xmlns:cp="urn:ietf:params:xml:ns:common-policy"
                    XUI-URI="sip:alice@mcptt.example.org" user-profile-index="1">
  <Status>true</Status>
  <Common index="1">
    <MCPTTUserID>
      <uri-entry>sip:alice@mcptt.example.org</uri-entry>
    </MCPTTUserID>
    <PrivateCall>
      <PrivateCallList>
        <PrivateCallURI><uri-entry>sip:bob@mcptt.example.org</uri-entry></PrivateCallURI>
        <PrivateCallURI><uri-entry>sip:dave@mcptt.example.org</uri-entry></PrivateCallURI>
      </PrivateCallList>
      <EmergencyCall>
        <MCPTTPrivateRecipient>
          <entry entry-info="UsePreConfigured">
            <uri-entry>sip:dave@mcptt.example.org</uri-entry>
          </entry>
        </MCPTTPrivateRecipient>
      </EmergencyCall>
    </PrivateCall>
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
      <IncomingPrivateCallList>
        <PrivateCallURI><uri-entry>sip:carol@mcptt.example.org</uri-entry></PrivateCallURI>
        <PrivateCallURI><uri-entry>sip:dave@mcptt.example.org</uri-entry></PrivateCallURI>
      </IncomingPrivateCallList>
    </anyExt>
  </OnNetwork>
  <cp:ruleset>
    <cp:rule id="firefighter">
      <cp:actions>
        <allow-emergency-group-call>true</allow-emergency-group-call>
        <allow-cancel-group-emergency>false</allow-cancel-group-emergency>
        <allow-imminent-peril-call>true</allow-imminent-peril-call>
        <allow-activate-emergency-alert>true</allow-activate-emergency-alert>
        <allow-private-call>true</allow-private-call>
        <allow-private-call-participation>true</allow-private-call-participation>
        <allow-manual-commencement>true</allow-manual-commencement>
        <allow-automatic-commencement>true</allow-automatic-commencement>
        <allow-emergency-private-call>true</allow-emergency-private-call>
        <anyExt>
          <allow-adhoc-group-call-participation>true</allow-adhoc-group-call-participation>
        </anyExt>
      </cp:actions>
    </cp:rule>
  </cp:ruleset>
</mcptt-user-profile>
