# No hardware: a simulated board, to try your broker and Home Assistant.
mqtt:
  host: 127.0.0.1

packs:
  - name: Simulated battery
    link: sim://SP04S034?cells=4&soc=80&load=10
