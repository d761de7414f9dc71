<?xml version="1.0" encoding="UTF-8"?>
<!-- A chat group, since it does not invite its members, in which up to three talk at once. -->
<group xmlns="urn:oma:xml:poc:list-service"
       xmlns:cp="urn:ietf:params:xml:ns:common-policy"
       xmlns:gi="urn:3gpp:ns:mcpttGroupInfo:1.0">
  <list-service uri="sip:command@mcptt.example.org">
    <list>
      <entry uri="sip:alice@mcptt.example.org"><gi:multi-talker-allowed/></entry>
      <entry uri="sip:bob@mcptt.example.org"><gi:multi-talker-allowed/></entry>
      <entry uri="sip:dave@mcptt.example.org"><gi:multi-talker-allowed/></entry>
    </list>
    <cp:ruleset>
      <cp:rule id="everyone">
        <cp:conditions><is-list-member/></cp:conditions>
        <cp:actions>
          <allow-initiate-conference>true</allow-initiate-conference>
          <join-handling>true</join-handling>
        </cp:actions>
      </cp:rule>
    </cp:ruleset>
    <gi:on-network-invite-members>false</gi:on-network-invite-members>
    <gi:multi-talker-control>true</gi:multi-talker-control>
    <gi:max-number-simultaneous-talkers>3</gi:max-number-simultaneous-talkers>
  </list-service>
</group>
