rosbag2_bagfile_information:
  version: 9
  storage_identifier: mcap
  starting_time:
    nanoseconds_since_epoch: 1773176400000000000
  duration:
    nanoseconds: 64800000000
  message_count: 498
  topics_with_message_count:
  - topic_metadata:
      name: /bed_1/pressure
      type: bed_msgs/msg/PressureMatrix
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 10
        reliability: reliable
        durability: volatile
        deadline:
          sec: 0
          nsec: 0
        lifespan:
          sec: 0
          nsec: 0
        liveliness: system_default
        liveliness_lease_duration:
          sec: 0
          nsec: 0
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_c9b58434d7360697069535dc7df656bbb762171ecda5753cf29b8ee068fd570c
    message_count: 96
  - topic_metadata:
      name: /bed_1/accelerometers
      type: bed_msgs/msg/Accelerometers
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 10
        reliability: reliable
        durability: volatile
        deadline:
          sec: 0
          nsec: 0
        lifespan:
          sec: 0
          nsec: 0
        liveliness: system_default
        liveliness_lease_duration:
          sec: 0
          nsec: 0
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_7dc6355cdfa8f3e801040ea535d0f933a78d60328d085d35f15d829f21bee710
    message_count: 12
  - topic_metadata:
      name: /bed_1/strips
      type: bed_msgs/msg/Strips
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 10
        reliability: reliable
        durability: volatile
        deadline:
          sec: 0
          nsec: 0
        lifespan:
          sec: 0
          nsec: 0
        liveliness: system_default
        liveliness_lease_duration:
          sec: 0
          nsec: 0
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_b1e8ae80d998b118f5c4a52e4c3469d843acf5f79730323e65090e7e0998843b
    message_count: 12
  - topic_metadata:
      name: /bed_1/environment
      type: bed_msgs/msg/Environment
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 10
        reliability: reliable
        durability: volatile
        deadline:
          sec: 0
          nsec: 0
        lifespan:
          sec: 0
          nsec: 0
        liveliness: system_default
        liveliness_lease_duration:
          sec: 0
          nsec: 0
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_7fd46f3d7239ed0581738943ebc502956ee7acdca31515fb031994009bea3236
    message_count: 12
  - topic_metadata:
      name: /bed_1/sound
      type: bed_msgs/msg/Sound
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 10
        reliability: reliable
        durability: volatile
        deadline:
          sec: 0
          nsec: 0
        lifespan:
          sec: 0
          nsec: 0
        liveliness: system_default
        liveliness_lease_duration:
          sec: 0
          nsec: 0
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_ed228337b4e556c601f70f49b036c4cdcea9950a5b119c0b9d4473f9acf93220
    message_count: 12
  - topic_metadata:
      name: /bed_1/presence
      type: bed_msgs/msg/Presence
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 10
        reliability: reliable
        durability: volatile
        deadline:
          sec: 0
          nsec: 0
        lifespan:
          sec: 0
          nsec: 0
        liveliness: system_default
        liveliness_lease_duration:
          sec: 0
          nsec: 0
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_f9de4b4a82add5f782a150830b21e21e3769afe495f82b5fa0381175cedc45d9
    message_count: 65
  - topic_metadata:
      name: /bed_1/movement
      type: bed_msgs/msg/Movement
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 10
        reliability: reliable
        durability: volatile
        deadline:
          sec: 0
          nsec: 0
        lifespan:
          sec: 0
          nsec: 0
        liveliness: system_default
        liveliness_lease_duration:
          sec: 0
          nsec: 0
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_0eff5c272eb4f968af28c7eb0d346d3c64405ad86f1223fc60a2203e36bc58eb
    message_count: 65
  - topic_metadata:
      name: /bed_1/posture
      type: bed_msgs/msg/Posture
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 10
        reliability: reliable
        durability: volatile
        deadline:
          sec: 0
          nsec: 0
        lifespan:
          sec: 0
          nsec: 0
        liveliness: system_default
        liveliness_lease_duration:
          sec: 0
          nsec: 0
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_58c5809c85ed58ae6876b67c858c55062feb9163b093bffdbea6360cc2d5df0a
    message_count: 65
  - topic_metadata:
      name: /bed_1/breathing_wave
      type: bed_msgs/msg/Waveform
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 10
        reliability: reliable
        durability: volatile
        deadline:
          sec: 0
          nsec: 0
        lifespan:
          sec: 0
          nsec: 0
        liveliness: system_default
        liveliness_lease_duration:
          sec: 0
          nsec: 0
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_58799380f0afdd75f6636aa53595cb409b68f4182125735fe1a10a8f07f485a8
    message_count: 65
  - topic_metadata:
      name: /bed_1/sleep_stage
      type: bed_msgs/msg/SleepStage
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 10
        reliability: reliable
        durability: volatile
        deadline:
          sec: 0
          nsec: 0
        lifespan:
          sec: 0
          nsec: 0
        liveliness: system_default
        liveliness_lease_duration:
          sec: 0
          nsec: 0
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_d785d614b4ca2bad2800d11c6685b8a59b5f403e9ace73db37ae52feabdc7449
    message_count: 2
  - topic_metadata:
      name: /bed_1/hypnogram
      type: bed_msgs/msg/Hypnogram
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 10
        reliability: reliable
        durability: transient_local
        deadline:
          sec: 0
          nsec: 0
        lifespan:
          sec: 0
          nsec: 0
        liveliness: system_default
        liveliness_lease_duration:
          sec: 0
          nsec: 0
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_0b52bd2f67929b990bf29839135d38fcc8147a02d2789b394e098d2be0415c8f
    message_count: 1
  - topic_metadata:
      name: /bed_1/heart_rate
      type: bed_msgs/msg/Rate
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 10
        reliability: reliable
        durability: volatile
        deadline:
          sec: 0
          nsec: 0
        lifespan:
          sec: 0
          nsec: 0
        liveliness: system_default
        liveliness_lease_duration:
          sec: 0
          nsec: 0
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_2b91111bb53319faacd4c3d72ac6c81de69503f7d046ada1e12aeaf7a0bf6eab
    message_count: 65
  - topic_metadata:
      name: /bed_1/beats
      type: bed_msgs/msg/Beats
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 10
        reliability: reliable
        durability: volatile
        deadline:
          sec: 0
          nsec: 0
        lifespan:
          sec: 0
          nsec: 0
        liveliness: system_default
        liveliness_lease_duration:
          sec: 0
          nsec: 0
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_434183ec1e1d4e17de70bfb5639d3da3b6ac4127857c591b3584269f09352c19
    message_count: 8
  - topic_metadata:
      name: /bed_1/breathing_rate
      type: bed_msgs/msg/Rate
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 10
        reliability: reliable
        durability: volatile
        deadline:
          sec: 0
          nsec: 0
        lifespan:
          sec: 0
          nsec: 0
        liveliness: system_default
        liveliness_lease_duration:
          sec: 0
          nsec: 0
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_2b91111bb53319faacd4c3d72ac6c81de69503f7d046ada1e12aeaf7a0bf6eab
    message_count: 13
  - topic_metadata:
      name: /bed_1/events
      type: bed_msgs/msg/Event
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 10
        reliability: reliable
        durability: volatile
        deadline:
          sec: 0
          nsec: 0
        lifespan:
          sec: 0
          nsec: 0
        liveliness: system_default
        liveliness_lease_duration:
          sec: 0
          nsec: 0
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_204da3332ef9f84ab81ebd2a6bf013270d97c1d8cef9ab75ee7668bdc2298807
    message_count: 1
  - topic_metadata:
      name: /bed_1/alerts
      type: bed_msgs/msg/Alert
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 10
        reliability: reliable
        durability: transient_local
        deadline:
          sec: 0
          nsec: 0
        lifespan:
          sec: 0
          nsec: 0
        liveliness: system_default
        liveliness_lease_duration:
          sec: 0
          nsec: 0
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_d35411c0567e4e03bebb221e895ff98eaeb74e8bdb81a5bc57513b000d66517f
    message_count: 1
  - topic_metadata:
      name: /bed_1/monitoring
      type: bed_msgs/msg/Monitoring
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 10
        reliability: reliable
        durability: transient_local
        deadline:
          sec: 0
          nsec: 0
        lifespan:
          sec: 0
          nsec: 0
        liveliness: system_default
        liveliness_lease_duration:
          sec: 0
          nsec: 0
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_654396f02cf7733900e8a0c12a7fa91109df58d55bce28853392b43e8fbcd61e
    message_count: 1
  - topic_metadata:
      name: /bed_1/confidence_map
      type: bed_msgs/msg/ConfidenceMap
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 10
        reliability: reliable
        durability: volatile
        deadline:
          sec: 0
          nsec: 0
        lifespan:
          sec: 0
          nsec: 0
        liveliness: system_default
        liveliness_lease_duration:
          sec: 0
          nsec: 0
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_14a6e6d973d3df16453c48a2162bec3734029c9e26995a56e2fafde0dca9fd16
    message_count: 2
  compression_format: ''
  compression_mode: ''
  relative_file_paths:
  - bag_0.mcap
  files:
  - path: bag_0.mcap
    starting_time:
      nanoseconds_since_epoch: 1773176400000000000
    duration:
      nanoseconds: 64800000000
    message_count: 498
  custom_data:
    smartbed_format: '1'
  ros_distro: jazzy
