version: 1
timezone: Europe/Rome
data_dir: ./data
network: {interface: wg0, domain_id: 7}
hosts:
  office: {address: 10.77.0.1}
  wing_a: {address: 10.77.0.2, interface: wg1}
station: {host: office, port: 8443, pause_s: 600, keep_days: 400}
recording: {enabled: true}
processing: {posture: {model: permissive}, care: {edge_m: 0.2}}
alerts:
  hours: 21:00-07:00
  heart_rate: {low_per_minute: 45, high_per_minute: 120, after_s: 90}
  breathing_pause: {after_s: 45}
beds:
  - id: room_12a
    label: Room 12 A
    host: wing_a
    place: {x_m: 2, y_m: 3.5, yaw_deg: 90}
    devices:
      - {kind: collector, port: /dev/serial/by-id/usb-collector, mat: pisa}
      - {kind: environment, port: /dev/serial/by-id/usb-environment}
    alerts: {on_edge: {enabled: false}, turn_overdue: {after_s: 10800, hours: always}}
  - id: room_12b
    host: wing_a
    devices:
      - {kind: text_mat, port: /dev/ttyUSB0, mat: sensingtex}
      - {kind: strips, i2c_bus: 1}
    processing: {breathing: {method: haghi}, heart: {method: haghi}, sleep: {method: laurino}}
