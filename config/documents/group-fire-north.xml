<?xml version="1.0" encoding="UTF-8"?>
<!-- A prearranged group whose calls wait for Dave, the dispatcher. Carol only listens. -->
<group xmlns="urn:oma:xml:poc:list-service"
       xmlns:cp="urn:ietf:params:xml:ns:common-policy"
       xmlns:oxe="urn:oma:xml:xdm:extensions"
       xmlns:gi="urn:3gpp:ns:mcpttGroupInfo:1.0">
  <list-service uri="sip:fire-north@mcptt.example.org">
    <display-name>Fire, north district</display-name>
    <list>
      <entry uri="sip:alice@mcptt.example.org">
        <gi:user-priority>5</gi:user-priority>
      </entry>
      <entry uri="sip:bob@mcptt.example.org"/>
      <entry uri="sip:carol@mcptt.example.org">
        <gi:on-network-recvonly/>
      </entry>
      <entry uri="sip:dave@mcptt.example.org">
        <gi:user-priority>10</gi:user-priority>
        <gi:on-network-required/>
      </entry>
    </list>
    <cp:ruleset>
      <cp:rule id="everyone">
        <cp:conditions>
          <is-list-member/>
        </cp:conditions>
        <cp:actions>
          <allow-initiate-conference>true</allow-initiate-conference>
          <join-handling>true</join-handling>
          <gi:allow-MCPTT-emergency-call>true</gi:allow-MCPTT-emergency-call>
          <gi:allow-imminent-peril-call>true</gi:allow-imminent-peril-call>
          <gi:allow-MCPTT-emergency-alert>true</gi:allow-MCPTT-emergency-alert>
        </cp:actions>
      </cp:rule>
      <cp:rule id="dispatcher">
        <cp:conditions>
          <cp:identity>
            <cp:one id="sip:dave@mcptt.example.org"/>
          </cp:identity>
        </cp:conditions>
        <cp:actions>
          <gi:on-network-allow-conference-state>true</gi:on-network-allow-conference-state>
        </cp:actions>
      </cp:rule>
    </cp:ruleset>
    <oxe:supported-services>
      <oxe:service enabler="urn:urn-7:3gpp-service.ims.icsi.mcptt">
        <oxe:group-media>
          <gi:mcptt-speech/>
        </oxe:group-media>
      </oxe:service>
    </oxe:supported-services>
    <gi:on-network-invite-members>true</gi:on-network-invite-members>
    <gi:on-network-max-participant-count>50</gi:on-network-max-participant-count>
    <gi:on-network-minimum-number-to-start>1</gi:on-network-minimum-number-to-start>
    <gi:on-network-minimum-number-of-affiliated-members>2</gi:on-network-minimum-number-of-affiliated-members>
    <gi:on-network-timeout-for-acknowledgement-of-required-members>PT8S</gi:on-network-timeout-for-acknowledgement-of-required-members>
    <gi:on-network-action-upon-expiration-of-timeout-for-acknowledgement-of-required-members>proceed</gi:on-network-action-upon-expiration-of-timeout-for-acknowledgement-of-required-members>
    <gi:on-network-hang-timer>PT20S</gi:on-network-hang-timer>
    <gi:on-network-maximum-duration>PT1H</gi:on-network-maximum-duration>
    <gi:on-network-in-progress-emergency-state-cancellation-timeout>PT15M</gi:on-network-in-progress-emergency-state-cancellation-timeout>
    <gi:on-network-in-progress-imminent-peril-state-cancellation-timeout>PT3M</gi:on-network-in-progress-imminent-peril-state-cancellation-timeout>
    <gi:protect-media>false</gi:protect-media>
    <gi:protect-floor-control-signalling>false</gi:protect-floor-control-signalling>
  </list-service>
</group>
