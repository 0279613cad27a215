# Paste into a dashboard's raw configuration editor, then edit the first card and choose your battery.
# The graphs fit the simulated battery as it is; for your own, replace simulated_battery with the start of its entity ids.
views:
  - title: Battery
    type: sections
    sections:
      - type: grid
        cards:
          - type: custom:jbd-bms-card
            device: ""
      - type: grid
        cards:
          - type: history-graph
            title: Charge and power
            entities:
              - {entity: sensor.simulated_battery_state_of_charge, name: State of charge}
              - {entity: sensor.simulated_battery_power, name: Power}
          - type: history-graph
            title: Cells
            entities:
              - {entity: sensor.simulated_battery_lowest_cell_voltage, name: Lowest}
              - {entity: sensor.simulated_battery_highest_cell_voltage, name: Highest}
