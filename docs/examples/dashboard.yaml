# Paste into a dashboard's raw configuration editor. It fits the simulated battery as it is;
# for your own, replace simulated_battery with the start of its entity ids.
views:
  - title: Battery
    cards:
      - type: gauge
        entity: sensor.simulated_battery_state_of_charge
        severity: {green: 40, yellow: 20, red: 0}
      - type: glance
        entities:
          - {entity: sensor.simulated_battery_voltage, name: Voltage}
          - {entity: sensor.simulated_battery_current, name: Current}
          - {entity: sensor.simulated_battery_power, name: Power}
          - {entity: binary_sensor.simulated_battery_problem, name: Problem}
      - type: history-graph
        title: Cells
        entities:
          - {entity: sensor.simulated_battery_cell_1_voltage, name: Cell 1}
          - {entity: sensor.simulated_battery_cell_2_voltage, name: Cell 2}
          - {entity: sensor.simulated_battery_cell_3_voltage, name: Cell 3}
          - {entity: sensor.simulated_battery_cell_4_voltage, name: Cell 4}
      - type: tile
        entity: switch.simulated_battery_charge
      - type: tile
        entity: switch.simulated_battery_discharge
        icon_tap_action:
          action: toggle
          confirmation: {text: "Switch the power of everything on this battery?"}
