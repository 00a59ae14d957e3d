# The parameters of one bed, at their defaults. Copy this file, and keep what you change:
#   ros2 launch bed_bringup bed.launch.py params_file:=my_bed.yaml
# A device runs if it is given a port, here or as a launch argument.
# "Live" marks what `ros2 param set` can change. A comment is not repeated further down.
# ROS takes no empty list, so those stand as comments.

/**/alerts:
  ros__parameters:
    # The bed's name in messages; by default its id.
    label: ""
    # The bed's wing, which routes can be limited to.
    wing: ""
    alerts:
      # Local hours when alerts about the person apply, such as 21:00-07:00, or always. Live.
      hours: "always"
      bed_exit:
        # Whether this alert is raised. Live.
        enabled: true
        # Local hours when this alert applies; empty for `alerts.hours`. Live.
        hours: ""
        # How long the cause must last, in s. At least 0. Live.
        after_s: 0.0
        # Call again if the cause lasts this long after an acknowledgement, in s; 0 for never. At
        # least 0. Live.
        remind_after_s: 0.0
      on_edge:
        enabled: true
        hours: ""
        after_s: 10.0
        remind_after_s: 0.0
      out_of_bed:
        enabled: true
        hours: ""
        after_s: 1200.0
        remind_after_s: 1800.0
      turn_overdue:
        enabled: true
        hours: ""
        after_s: 7200.0
        remind_after_s: 0.0
      heart_rate:
        enabled: true
        hours: ""
        after_s: 120.0
        remind_after_s: 600.0
        # Lowest rate in range, per minute. At least 0. Live.
        low_per_minute: 40.0
        # Highest rate in range, per minute. At least 1. Live.
        high_per_minute: 130.0
      breathing_rate:
        enabled: true
        hours: ""
        after_s: 120.0
        remind_after_s: 600.0
        low_per_minute: 8.0
        high_per_minute: 25.0
      breathing_pause:
        enabled: true
        hours: ""
        # How long the cause must last, in s. From 0 to 110. Live.
        after_s: 60.0
        remind_after_s: 300.0
      # How long a sensor, recorder or host must fail before its alert, in s. At least 0. Live.
      silent_after_s: 15.0
      no_vitals:
        # Whether this alert is raised. Not live.
        enabled: true
        # Local hours when this alert applies; empty for `alerts.hours`. Only always. Live.
        hours: "always"
        # How long the cause must last, in s. At least 20. Live.
        after_s: 120.0
        remind_after_s: 300.0
      shaking:
        enabled: true
        hours: ""
        after_s: 20.0
        remind_after_s: 300.0
      vitals_unknown:
        enabled: true
        hours: ""
        after_s: 1200.0
        remind_after_s: 0.0

/**/processing:
  ros__parameters:
    care:
      # How presence and movement are found. Only auto.
      method: "auto"
      # Someone who sits within this distance of the mat's side is on the edge, in m. From 0 to 1.
      edge_m: 0.25
      # Strips that read less than this before any sign of life are an empty bed, in V. At least 0.
      unloaded_v: 0.6
    posture:
      # The classifier: auto is the network for any mat, and the rest are Carbonaro's five. One of
      # auto, ann, knn, svm, adaboost, naive_bayes. Live.
      method: "auto"
      # default (non-commercial licence), permissive, or the path of a file from `smartbed
      # calibrate` or `smartbed train posture`. Live.
      model: "default"
      # The posture is unknown when the network's probability for it is below this, from 0 to 1.
      # From 0 to 1. Live.
      least_quality: 0.6
      # A new posture counts as a turn once it has been held for this long, in s. From 1 to 600.
      # Live.
      turn_hold_s: 10.0
    breathing:
      # The breathing method: the default, or a paper's by its author. One of auto, carbonaro,
      # laurino, sarteschi, chang, haghi. Live.
      method: "auto"
      sarteschi:
        # Whether an excluding criterion scores the usable share of a window, or only 0 or 1. One of
        # weighted, binary. Live.
        criteria: "weighted"
        # The filter that smooths each cell before its breaths are counted. One of savitzky_golay,
        # modwt. Live.
        denoising: "savitzky_golay"
        # The confidence, from 0 to 1, that a cell must exceed to count towards the rate. From 0 to
        # 1. Live.
        min_confidence: 0.8
    heart:
      # How the heart rate is found: auto, or a paper's method by its first author's name. One of
      # auto, laurino, haghi. Live.
      method: "auto"
    sleep:
      # How sleep is staged. One of auto, laurino. Live.
      method: "auto"
      # A file from `smartbed train sleep` for that method; empty for the shipped model. Live.
      model: ""

/**/views:
  ros__parameters:
    # Position of the bed's middle along the ward's x axis, in m. Live.
    x_m: 0.0
    # Position of the bed's middle along the ward's y axis, in m. Live.
    y_m: 0.0
    # Direction of the head end, in degrees anticlockwise from +y. Live.
    yaw_deg: 0.0
    # x, y and z of the mat's middle in the bed's frame, in m. From -3 to 3. Live.
    mat_m: [0.0, 0.0, 0.5]
    # x, y and z of each accelerometer in the mat's frame, in m. From -3 to 3.
    # accelerometers_m: []

/smartbed_views:
  ros__parameters:
    # Most pictures a second on each watched topic. From 0.2 to 5. Live.
    picture_rate_hz: 5.0
    # Most pictures a second of the ward. From 0.1 to 1. Live.
    ward_rate_hz: 1.0

/smartbed_station:
  ros__parameters:
    # Folder of the store, station.sqlite.
    data_dir: "data"
    # IANA time zone of the facility.
    # timezone: "UTC"
    # IP address to listen on; any but loopback requires TLS and a login.
    address: "127.0.0.1"
    # TCP port of the page; 0 for any free one. From 0 to 65535.
    port: 8080
    # PEM file with the certificate chain.
    tls_certificate: ""
    # PEM file with the certificate's private key.
    tls_key: ""
    # Names by which browsers may reach the station, besides its IP address.
    # allowed_hosts: []
    # Whether to ask for a login on loopback too.
    require_login: false
    # Length of a pause when none is given, in s. At least 1. Live.
    pause_s: 900.0
    # Longest pause allowed, in s. At least 1. Live.
    longest_pause_s: 43200.0
    # Days after which stored nights and ended alerts are deleted; 0 for never. At least 0. Live.
    keep_days: 0

/smartbed_recorder:
  ros__parameters:
    # What writes the bags; `rosbag2` needs rosbag2_py. One of builtin, rosbag2.
    backend: "builtin"
    # A night is deleted this many days after its end; 0 keeps every night. From 0 to 36500. Live.
    keep_days: 0
    # Free space, in GB, below which the disk is reported as nearly full. At least 0. Live.
    low_space_gb: 2.0

/**/collector:
  ros__parameters:
    # Serial port, best by its name under /dev/serial/by-id.
    port: ""
    # Speed of the serial link, in bit/s. From 300 to 1.2e+07.
    baud: 500000
    # Identity of the board, as `smartbed doctor` shows it; any other board is refused.
    device_id: ""
    # Also offer the readings as standard sensor_msgs.
    standard_messages: true
    # Profile of the mat, or none. One of pisa, sensingtex, fpcsm, custom, none.
    mat: "pisa"
    # Rows as sent; 0 takes the profile's. From 0 to 255.
    rows: 0
    # Columns as sent; 0 takes the profile's. From 0 to 255.
    columns: 0
    # Sensing area from the first row to the last, in m; 0 takes the profile's. From 0 to 3.
    length_m: 0.0
    # Sensing area from the first column to the last, in m; 0 takes the profile's. From 0 to 3.
    width_m: 0.0
    # Usual number of frames per second, in Hz; 0 takes the profile's. From 0 to 200.
    rate_hz: 0.0
    # Reading of a saturated cell, in counts; 0 takes the profile's. From 0 to 1.67772e+07.
    full_scale: 0.0
    # Clockwise turn that brings the head end of the picture to the top, in degrees. One of 0, 90,
    # 180, 270.
    rotate: 0
    # Swap left and right, after turning.
    mirror: false
    # Publish covered (1) or uncovered (0) in place of counts.
    covered: false
    # A cell above this reading is covered, in counts; 0 takes the profile's. From 0 to 1.67772e+07.
    covered_above: 0.0
    # Rising readings at which the mat was calibrated, in counts.
    # calibration_counts: []
    # Pressure at each of calibration_counts, in Pa. At least 0.
    # calibration_pa: []
    # Number of accelerometers fitted. From 0 to 8.
    accelerometers: 3
    # Subtracted from x, y and z of each accelerometer, in m/s². From -20 to 20.
    # accelerometer_offsets: []
    # Factor for x, y and z of each accelerometer, after the offset. From -2 to 2.
    # accelerometer_gains: []

/**/environment:
  ros__parameters:
    port: ""
    baud: 500000
    device_id: ""
    standard_messages: true
    # Added to the temperature, in °C. From -20 to 20.
    temperature_offset_c: 0.0
    # Added to the relative humidity, which runs from 0 to 1. From -0.5 to 0.5.
    humidity_offset: 0.0
    # Factor for the illuminance. From 0.01 to 100.
    light_gain: 1.0
    # Added to the sound level to give sound pressure level, in dB; 0 is uncalibrated. From -150 to
    # 150.
    sound_offset_db: 0.0

/**/text_mat:
  ros__parameters:
    port: ""
    baud: 115200
    # Profile of the mat. One of pisa, sensingtex, fpcsm, custom.
    mat: "pisa"
    rows: 0
    columns: 0
    length_m: 0.0
    width_m: 0.0
    rate_hz: 0.0
    full_scale: 0.0
    rotate: 0
    mirror: false
    covered: false
    covered_above: 0.0
    # calibration_counts: []
    # calibration_pa: []
    # A line holds column after column, not row after row.
    by_column: false

/**/strips:
  ros__parameters:
    # Port of a virtual bed, which then stands in for the I2C bus.
    port: ""
    baud: 500000
    # Number N of /dev/i2c-N. At least 0.
    i2c_bus: 1
    # Address of the ADS1015. One of 72, 73, 74, 75.
    i2c_address: 72
    # Inputs with a strip. One of 0, 1, 2, 3.
    channels: [0, 1]
    # Samples per second, in Hz. From 10 to 400.
    rate_hz: 150.0
    # Input range, in V. One of 6.144, 4.096, 2.048, 1.024, 0.512, 0.256.
    range_v: 4.096
    # Sensitivity of strip and amplifier, in N/V; 0 publishes volts. At least 0.
    newtons_per_volt: 0.0
