version: 1
seed: 1
duration_s: 100
steps:
  - {at_s: 0, position: supine, stage: nrem, heart_rate: 58}
  - {at_s: 40, event: apnea, duration_s: 15}
  - {at_s: 65, position: left}
  - {at_s: 85, position: empty, light_lx: 60}
