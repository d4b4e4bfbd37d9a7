# Alerts for the metrics of `igmphctl watch --listen`. Name this file under rule_files: in
# prometheus.yml, and call the job that scrapes it "igmphd". igmphd-metrics(7) has an example.
groups:
  - name: igmphd
    rules:
      # A leg of a pair raises none of the next four alerts, as its pair has its own.
      - alert: ChannelSilent
        expr: igmphd_stream_up == 0 unless ignoring (pair, leg) igmphd_pair_leg
        for: 10s
        labels:
          severity: critical
        annotations:
          summary: '{{ or $labels.name $labels.group }} does not arrive on {{ $labels.interface }}'

      # The datagrams come, and a viewer gets nothing. Error flags alone may spoil only a little.
      - alert: ServiceBlank
        expr: >-
          igmphd_service_fault{fault!="transport-errors"}
          unless on (instance, interface, group, name) igmphd_pair_leg
        for: 15s
        labels:
          severity: critical
        annotations:
          summary: >-
            {{ or $labels.service_name $labels.name $labels.group }} has the fault
            {{ $labels.fault }} on {{ $labels.interface }}; look at its sender

      # What is lost during an outage adds no damaged time, so one failure raises one alert.
      - alert: ChannelDamaged
        expr: >-
          increase(igmphd_channel_damaged_seconds_total[5m]) > 0
          unless ignoring (pair, leg) igmphd_pair_leg
        labels:
          severity: warning
        annotations:
          summary: '{{ or $labels.name $labels.group }} was damaged on {{ $labels.interface }}'

      # An outage may begin and end between two scrapes, where ChannelSilent cannot see it.
      - alert: ChannelInterrupted
        expr: >-
          increase(igmphd_channel_outages_total[5m]) > 0
          unless ignoring (pair, leg) igmphd_pair_leg
        labels:
          severity: warning
        annotations:
          summary: '{{ or $labels.name $labels.group }} fell silent on {{ $labels.interface }}'

      - alert: PairSilent
        expr: igmphd_pair_state{state="silent"} == 1
        for: 10s
        labels:
          severity: critical
        annotations:
          summary: '{{ or $labels.name $labels.pair }} does not arrive on either leg'

      - alert: PairBlank
        expr: igmphd_pair_fault{fault!~"loss|several-senders|transport-errors|legs-.*"}
        for: 15s
        labels:
          severity: critical
        annotations:
          summary: >-
            {{ or $labels.name $labels.pair }} has the fault {{ $labels.fault }} on every leg that
            arrives; look at its sender

      - alert: PairDamaged
        expr: >-
          increase(igmphd_pair_damaged_seconds_total[5m]) > 0
          or increase(igmphd_pair_outages_total[5m]) > 0
        labels:
          severity: warning
        annotations:
          summary: '{{ or $labels.name $labels.pair }} was hit on both legs'

      # The output is whole, but the next fault of the other leg will reach it.
      - alert: PairUnprotected
        expr: increase(igmphd_pair_unprotected_seconds_total[5m]) > 0
        labels:
          severity: warning
        annotations:
          summary: '{{ or $labels.name $labels.pair }} has depended on one leg'

      - alert: ChannelsNotJoined
        expr: igmphd_unjoined_groups > 0
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: '{{ $value }} of the groups to watch are not joined'

      - alert: WatchMissesPackets
        expr: >-
          increase(igmphd_capture_drops_total[5m]) > 0
          or increase(igmphd_packets_past_limit_total[5m]) > 0
        labels:
          severity: warning
        annotations:
          summary: 'igmphctl watch has not checked every packet, so loss may have gone unseen'

      - alert: RecordNotWritten
        expr: igmphd_record_up == 0
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: 'igmphctl watch cannot write its record; look at its disk'

      - alert: WatchDown
        expr: up{job="igmphd"} == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: 'igmphctl watch does not answer, so no channel is watched'

      - alert: IgmphdDown
        expr: igmphd_up == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: 'igmphd does not answer, so its streams may stop'
