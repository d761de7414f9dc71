<?xml version="1.0" encoding="UTF-8"?>
<!-- The elements that this server reads. A key under [service] in the TOML file overrides its element. -->
<service-configuration-info xmlns="urn:3gpp:ns:mcpttServiceConfig:1.0">
  <service-configuration-params domain="mcptt.example.org">
    <on-network>
      <emergency-call>
        <group-time-limit>PT10M</group-time-limit>
      </emergency-call>
      <num-levels-priority-hierarchy>16</num-levels-priority-hierarchy>
      <transmit-time>
        <time-limit>PT45S</time-limit>
      </transmit-time>
      <floor-control-queue>
        <depth>12</depth>
      </floor-control-queue>
      <fc-timers-counters>
        <T1-end-of-rtp-media>PT3S</T1-end-of-rtp-media>
        <T3-stop-talking-grace>PT2S</T3-stop-talking-grace>
        <T7-floor-idle>PT1.5S</T7-floor-idle>
        <T8-floor-revoke>PT0.5S</T8-floor-revoke>
        <T11-end-of-RTP-dual>PT2.5S</T11-end-of-RTP-dual>
        <T12-stop-talking-dual>PT20S</T12-stop-talking-dual>
        <T20-floor-granted>PT0.8S</T20-floor-granted>
        <C7-floor-idle>5</C7-floor-idle>
        <C20-floor-granted>4</C20-floor-granted>
      </fc-timers-counters>
      <emergency-resource-priority>
        <resource-priority-namespace>mcpttp</resource-priority-namespace>
        <resource-priority-priority>14</resource-priority-priority>
      </emergency-resource-priority>
      <imminent-peril-resource-priority>
        <resource-priority-namespace>mcpttp</resource-priority-namespace>
        <resource-priority-priority>9</resource-priority-priority>
      </imminent-peril-resource-priority>
      <normal-resource-priority>
        <resource-priority-namespace>mcpttq</resource-priority-namespace>
        <resource-priority-priority>2</resource-priority-priority>
      </normal-resource-priority>
      <anyExt>
        <max-simultaneous-authorizations>4</max-simultaneous-authorizations>
      </anyExt>
    </on-network>
  </service-configuration-params>
</service-configuration-info>
