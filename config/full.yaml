# Every key, with its default where it has one. docs/reference/configuration.md explains them.
version: 1
bridge_id: shed                    # default: the host name. Give each bridge on a broker its own
state_dir: /var/lib/jbd-bms        # default: ~/.local/state/jbd-bms

mqtt:
  host: 127.0.0.1
  port: 1883                       # 8883 with tls
  username: jbd
  password: "${MQTT_PASSWORD}"     # from the environment, or from secrets.env beside this file
  base_topic: jbd
  discovery_prefix: homeassistant
  # tls:                           # or just `tls: true`, to trust the system's authorities
  #   ca_file: ca.pem
  #   cert_file: client.pem
  #   key_file: client.key

web:                               # the dashboard; with it, mqtt may be left out
  host: 127.0.0.1                  # any other address needs a token
  port: 8080
  # token: "${WEB_TOKEN}"
  # allowed_hosts: [battery.example]
history: on                        # default: on with web. Without web, `on` records all the same

# A value is published once it has moved this far. `deadbands: off` publishes every change.
deadbands:
  cell_voltage: 5 mV
  voltage: 30 mV
  current: 0.1 A
  power: 5 W
  temperature: 0.3 °C
  capacity: 0.1 Ah
  soc: 0.1 %
  link: 5 %                        # of link quality
heartbeat: 60 s                    # between exact states, whatever the dead-bands

packs:
  - name: House battery
    id: house_battery              # in topics and unique ids; keep it when you rename the pack
    link: /dev/serial/by-id/usb-FTDI_FT232R_USB_UART_A50285BI-if00-port0
    protocol: auto
    baud: 9600
    interval: 2 s                  # 0 polls as fast as the link allows
    control: switches              # none: read only. settings: thresholds can be changed too
    board_password: 000000         # only if the pack's maker has locked its settings
    care:                          # rules that stop charging. Each is off unless given
      min_temperature: 2 °C        # or 35 °F
      max_soc: 80 %
      full_charge_every: 14 d      # passes max_soc, so that the cells balance and the SOC resets

  - name: Workshop
    link: socket://gateway.local:8899
    control: none

  - name: Van
    link: ble://A4:C1:37:11:22:33
    password: 012345               # only if one was set in the phone app
    app_key: 000000
    adapter: hci0
    release_time: 5 min            # how long the connection switch frees the link for the phone app

  - name: Inverter's view
    link: can://socketcan/can0     # needs the extra: pip install '.[can]'
    protocol: can-inverter

banks:                             # several packs, shown as one battery too
  - name: Shed
    id: shed_bank
    packs: [house_battery, workshop]
    wiring: parallel               # or series
    advice:                        # limits for a charger or inverter. Packs and banks take both care and advice
      max_charge_current: 100 A    # the most that the battery and its cables may carry
      max_discharge_current: 150 A
      chemistry: auto              # or lifepo4, li-ion

victron:                           # for dbus-mqtt-battery on a GX device; needs mqtt
  device: shed_bank                # default: the only pack, or the only bank of all packs
  topic: victron/battery

signalk:                           # every pack and bank, over UDP
  host: 127.0.0.1
  port: 4123
