blueprint:
  name: "JBD BMS: pass the advised limits to an inverter"
  description: >-
    Writes a battery's advised limits to the number entities of an inverter or charger. Turn on "Advised limits" in
    the battery's options first, and fill in only the limits that your inverter has.
    **This has never met a real inverter.**


    It spares the inverter's memory. A large fall is written at once, and a rise only after it has lasted a quarter of
    an hour. Only discharging comes back from a stop within a minute. No entity gets more than 100 writes a day.


    After three minutes without advice, it lowers the charge limits to the values that you choose here, and leaves the
    discharge limit as it is. While Home Assistant is down it can do nothing, and the inverter keeps its last values.
  domain: automation
  input:
    memory:
      name: Text helper
      description: >-
        Create one for this automation alone, with the default length of 100. It keeps count of the writes, even over a
        restart.
      selector:
        entity:
          filter: {domain: input_text}
    charge_current:
      name: Charge current
      input:
        advised_charge_current:
          name: Advised charge current
          default: []
          selector: &current_sensor
            entity:
              filter: {domain: sensor, device_class: current}
        charge_current_limit:
          name: The inverter's charge current limit
          default: []
          selector: &number
            entity:
              filter: {domain: number}
        safe_charge_current:
          name: Charge current without advice
          description: 0 stops charging. Choose more only if that is safe for a full or frozen battery too.
          default: 0
          selector:
            number: {min: 0, max: 500, step: 0.1, unit_of_measurement: A, mode: box}
    charge_voltage:
      name: Charge voltage
      input:
        advised_charge_voltage:
          name: Advised charge voltage
          default: []
          selector:
            entity:
              filter: {domain: sensor, device_class: voltage}
        charge_voltage_limit:
          name: The inverter's charge voltage
          default: []
          selector: *number
        safe_charge_voltage:
          name: Charge voltage without advice
          description: >-
            Such as your float voltage. 0 leaves the voltage as it is, which will do only if you pass on the charge
            current too.
          default: 0
          selector:
            number: {min: 0, max: 150, step: 0.01, unit_of_measurement: V, mode: box}
    discharge_current:
      name: Discharge current
      input:
        advised_discharge_current:
          name: Advised discharge current
          default: []
          selector: *current_sensor
        discharge_current_limit:
          name: The inverter's discharge current limit
          default: []
          selector: *number

mode: queued
max: 20
max_exceeded: silent
triggers:
  - {trigger: state, entity_id: !input advised_charge_current, to: null}
  - {trigger: state, entity_id: !input advised_charge_voltage, to: null}
  - {trigger: state, entity_id: !input advised_discharge_current, to: null}
  - {trigger: time_pattern, minutes: "*"}

variables:
  memory: !input memory
  # A difference is real from the share `real` on, and a fall is large from the share `large`. Both need `least`.
  limits:
    - sensor: !input advised_charge_current
      number: !input charge_current_limit
      safe: !input safe_charge_current
      kind: charge
      real: 0.05
      large: 0.2
      least: 0.5
    - sensor: !input advised_charge_voltage
      number: !input charge_voltage_limit
      safe: !input safe_charge_voltage
      kind: voltage
      real: 0.002
      large: 0.005
      least: 0.02
    - sensor: !input advised_discharge_current
      number: !input discharge_current_limit
      safe: null
      kind: discharge
      real: 0.05
      large: 0.2
      least: 0.5

  mistakes: >-
    {% set found = namespace(all=[]) %}
    {% for limit in limits if limit.sensor or limit.number %}
      {% if not (limit.sensor and limit.number) %}
        {% set found.all = found.all + ['Choose the other entity that belongs with ' ~ (limit.sensor or limit.number) ~ '.'] %}
      {% else %}
        {% set ours, theirs = state_attr(limit.sensor, 'unit_of_measurement'), state_attr(limit.number, 'unit_of_measurement') %}
        {% if ours and theirs and ours != theirs %}
          {% set found.all = found.all + [limit.number ~ ' gets no limit, as it is in ' ~ theirs ~ ' and not in ' ~ ours ~ '.'] %}
        {% endif %}
      {% endif %}
    {% endfor %}
    {% if limits[1].number and not (limits[1].safe or limits[0].number) %}
      {% set found.all = found.all + ['Fill in "Charge voltage without advice", or nothing slows the charger when the advice is lost.'] %}
    {% endif %}
    {{ found.all }}

  # The helper holds the day of the month, and then five numbers for each limit. -1 stands for none.
  #   sent     what the inverter should have
  #   lowest   the lowest advice since the last quarter hour. A rise goes only that far, so jitter causes no writes
  #   count    today's writes
  #   ignored  minutes for which the inverter has shown something other than `sent`
  #   blind    minutes without advice
  # The bound: after 48 writes, each full hour allows one more, and then one stop. With 25 hours that makes 99.
  plan: &plan >-
    {% set minute = trigger.now.minute if trigger.now is defined else none %}
    {% set is_tick, is_quarter = minute is not none, minute in (0, 15, 30, 45) %}
    {% set notes = states(memory).split('|') %}
    {% set result = namespace(notes=[now().day], writes=[]) %}
    {% for limit in limits %}
      {% set note = (notes[loop.index] | default('')).split() | map('float', -1) | list %}
      {% set sent, lowest, count, ignored, blind = note if note | length == 5 else (-1, -1, 0, 0, 0) %}
      {% set count = count if notes[0] == now().day | string else 0 %}
      {% if limit.sensor and limit.number %}
        {% set advice = states(limit.sensor) | float if is_number(states(limit.sensor)) else none %}
        {% set blind = [blind + is_tick, 3] | min if advice is none else 0 %}
        {% set safe = none if limit.kind == 'voltage' and not limit.safe else limit.safe %}
        {% set wanted = safe if blind == 3 else advice %}
        {% if wanted is not none and not 0 <= lowest <= wanted %}
          {% set lowest = wanted %}
        {% endif %}

        {% set ours, theirs = state_attr(limit.sensor, 'unit_of_measurement'), state_attr(limit.number, 'unit_of_measurement') %}
        {% set bottom, top = state_attr(limit.number, 'min'), state_attr(limit.number, 'max') %}
        {% set is_there = top is not none and states(limit.number) != 'unavailable' %}
        {% if wanted is not none and is_there and not (ours and theirs and ours != theirs) %}
          {% set step = state_attr(limit.number, 'step') | float(0) or 0.01 %}
          {% macro fitted(value) -%}
            {{ (bottom + (([bottom, value, top] | sort)[1] - bottom + 1e-6) // step * step) | round(3) }}
          {%- endmacro %}
          {% set shown = [states(limit.number) | float(top), bottom] | max %}
          {% set sent = shown if sent < 0 else ([bottom, sent, top] | sort)[1] %}
          {% set goal, lasting = fitted(wanted) | float, fitted(lowest) | float %}

          {% set is_spent = count >= 48 %}
          {% set may_adjust = minute == 0 if is_spent else is_quarter %}
          {% set is_large_fall = goal < sent and (goal <= bottom or sent - goal >= [limit.large * sent, limit.least] | max) %}
          {% set adjusted = goal if goal < sent else sent if advice is none else [lasting, sent] | max %}
          {% set stop = {'charge': 0, 'voltage': safe, 'discharge': 0 if goal <= bottom else none}[limit.kind] %}
          {% set kept = [sent, goal] | min %}
          {% set is_ignored = (shown - kept) | abs >= [limit.real * kept, limit.least, step / 2] | max and
            (shown - sent) | abs >= [limit.real * sent, limit.least, step / 2] | max %}
          {% set ignored = ignored + is_tick if is_ignored else 0 if is_quarter else ignored %}

          {% if is_large_fall and (may_adjust or not is_spent) %}
            {% set value = goal %}
          {% elif is_large_fall and stop is not none and fitted(stop) | float < sent %}
            {% set value = [goal, fitted(stop) | float] | min %}
          {% elif limit.kind == 'discharge' and is_tick and not is_spent and sent <= bottom < goal %}
            {% set value = goal %}
          {% elif may_adjust and (adjusted - sent) | abs >= [limit.real * sent, limit.least] | max %}
            {% set value = adjusted %}
          {% elif is_ignored and (may_adjust if is_spent else is_tick and ignored in (2, 10, 70)) %}
            {% set value = kept %}
          {% else %}
            {% set value = none %}
          {% endif %}

          {% if value is not none %}
            {% if value != shown %}
              {% set result.writes = result.writes + [{'number': limit.number, 'value': value}] %}
              {% set count = count + 1 %}
            {% endif %}
            {% set ignored, sent = ignored if value == sent else 0, value %}
          {% endif %}
          {% set ignored = 10 if ignored >= 70 else ignored %}
        {% endif %}
        {% set lowest = wanted if is_quarter and wanted is not none else lowest %}
      {% endif %}
      {% set result.notes = result.notes + ['%g %g %d %d %d' % (sent, lowest, count, ignored, blind)] %}
    {% endfor %}
    {{ {'notes': result.notes | join('|'), 'writes': result.writes} }}

conditions:
  - "{{ plan.notes != states(memory) or (mistakes | length > 0 and trigger.now is defined and trigger.now.minute == 0) }}"
actions:
  # Again, since an earlier run may have written while this one waited.
  - variables:
      plan: *plan
  # Before the inverter is written to, so that a write which fails counts too.
  - action: input_text.set_value
    target: {entity_id: !input memory}
    data: {value: "{{ plan.notes }}"}
    continue_on_error: true
  - variables:
      is_noted: "{{ states(memory) == plan.notes }}"
  - if: "{{ mistakes | length > 0 or not is_noted }}"
    then:
      - action: persistent_notification.create
        data:
          notification_id: "{{ this.entity_id }}"
          title: "{{ this.attributes.friendly_name }}"
          message: >-
            {{ mistakes | join(' ') }}
            {{ '' if is_noted else 'No limit is passed on. Check that the text helper ' ~ memory ~ ' exists and takes 100 characters.' }}
  - condition: "{{ is_noted }}"
  - repeat:
      for_each: "{{ plan.writes }}"
      sequence:
        - action: number.set_value
          target: {entity_id: "{{ repeat.item.number }}"}
          data: {value: "{{ repeat.item.value }}"}
          continue_on_error: true
