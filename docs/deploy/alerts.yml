# Example alerts for Prometheus, which must scrape the nodes as the job "healnode".
# One death is the overlay's daily work, so only what healing cannot mend is critical.
groups:
  - name: healnode
    rules:
      - alert: HealnodeDown
        expr: up{job="healnode"} == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not answer."
          description: Its neighbours heal over it. See "systemctl status healnode" there.

      - alert: HealnodeIsolated
        expr: healnode_peers{state="up"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has no working link."
          description: Run "healnode doctor" there.

      # Each piece has a leader, and one that is bridged to the rest has a bridge.
      - alert: HealnodeSplit
        expr: >-
          count by (job, network) (healnode_info and on (job, instance) healnode_leading == 1) > 1
          and count by (job, network) (healnode_info and on (job, instance) healnode_leading == 1
            and on (job, instance) healnode_links{kind="bridge"} == 0)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The overlay {{ $labels.network }} is in {{ $value }} pieces."
          description: Look for a partition. The pieces merge by themselves when it ends.

      - alert: HealnodeBridged
        expr: healnode_links{kind="bridge"} > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Only a bridge at {{ $labels.instance }} holds the overlay together."
          description: Bring dead nodes back, or join the pieces with "healnode peers add".

      - alert: HealnodeLinkBroken
        expr: healnode_peers{state="broken"} > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot reach a peer that is alive."
          description: Run "healnode doctor" at both ends, and check the route and the firewalls.

      - alert: HealnodeUnsettled
        expr: healnode_settled == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not finish its repair or set-up."
          description: Run "healnode doctor" there. A repair needs nodes to reach each other, directly or through a relay.

      - alert: HealnodeFlapping
        expr: increase(healnode_events_total{type="returned"}[30m]) > 3
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps being held dead, or changing its address."
          description: If healnode_stalls_total rises too, the host is starved. Otherwise try --profile wan on every node.

      - alert: HealnodeCannotSave
        expr: healnode_save_failing == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot save its state."
          description: Free some space in its data directory.

      - alert: HealnodeMissedBroadcasts
        expr: increase(healnode_broadcasts_missed_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has missed broadcasts."
          description: An outage outlasted the log. Raise --replay-bytes and --replay-time.

      - alert: HealnodeFileDescriptors
        expr: process_open_fds{job="healnode"} / process_max_fds > 0.8
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is running out of file descriptors."
          description: Raise LimitNOFILE in its unit.
