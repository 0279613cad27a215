# The least that works: one board on a USB adapter, and a broker on this machine.
mqtt:
  host: 127.0.0.1

packs:
  - name: House battery
    link: /dev/ttyUSB0
