blueprint:
  name: "JBD BMS: stop charging when cold"
  description: >-
    Charging damages LiFePO4 cells below 0 °C, yet these boards allow it by default. This switches charging
    off in the cold and on again afterwards. It acts only while Home Assistant can reach the battery, so
    also raise the board's own limit if you can.


    **Prefer the charge rule.** In the battery's options, fill in "Stop charging below" under "Charge rules".
    With the daemon, set `min_temperature` under `care`. Then delete this automation, and check that the
    charge switch is on.


    This automation shares the charge switch with you, so it cannot do all that the rule does. If you switch
    charging on in the cold, the battery charges for up to five minutes. If you want charging to stay off after
    the cold, it switches it on regardless. And if a power cut makes Home Assistant forget the toggle helper,
    charging stays off until you switch it on.
  domain: automation
  input:
    temperature:
      name: Lowest temperature
      selector:
        entity:
          filter: {domain: sensor, device_class: temperature}
    charge_switch:
      name: Charge switch
      selector:
        entity:
          filter: {domain: switch}
    memory:
      name: Toggle helper
      description: >-
        Create one for this battery. It is on while the cold holds charging off, so that a switch which you
        turned off yourself stays off.
      selector:
        entity:
          filter: {domain: input_boolean}
    stop_below:
      name: Stop below
      default: 2
      selector:
        number: {min: -20, max: 15, step: 0.5, unit_of_measurement: °C}
    margin:
      name: Resume when warmer by
      default: 3
      selector:
        number: {min: 1, max: 15, step: 0.5, unit_of_measurement: °C}

mode: single
max_exceeded: silent
variables:
  sensor: !input temperature
  stop_below: !input stop_below
  margin: !input margin
triggers:
  - trigger: state
    entity_id: !input temperature
  # Tries again after a command that failed.
  - trigger: time_pattern
    minutes: /5
conditions:
  - "{{ is_number(states(sensor)) }}"
actions:
  - variables:
      celsius: >-
        {% set value = states(sensor) | float %}
        {{ (value - 32) / 1.8 if state_attr(sensor, 'unit_of_measurement') == '°F' else value }}
  - choose:
      - conditions:
          - "{{ celsius < stop_below }}"
          - {condition: state, entity_id: !input charge_switch, state: "on"}
        sequence:
          - {action: input_boolean.turn_on, target: {entity_id: !input memory}}
          - {action: switch.turn_off, target: {entity_id: !input charge_switch}}
      - conditions:
          - "{{ celsius >= stop_below + margin }}"
          - {condition: state, entity_id: !input memory, state: "on"}
          - {condition: state, entity_id: !input charge_switch, state: ["on", "off"]}
        sequence:
          - {action: switch.turn_on, target: {entity_id: !input charge_switch}}
          - {action: input_boolean.turn_off, target: {entity_id: !input memory}}
