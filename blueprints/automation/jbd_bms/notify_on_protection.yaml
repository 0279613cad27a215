blueprint:
  name: "JBD BMS: notify on a protection"
  description: Tells you when a battery's protection trips, and why.
  domain: automation
  input:
    protection_events:
      name: Batteries
      description: The "Last trip or release" event entity of each.
      selector:
        entity:
          multiple: true
          filter:
            - {integration: jbd_bms, domain: event}
            - {integration: mqtt, domain: event}
    notify:
      name: Actions
      description: They can use the variables `battery`, `protection` and `summary`.
      default:
        - action: persistent_notification.create
          data:
            title: "{{ battery }}"
            message: "{{ summary }}"
      selector:
        action:

mode: queued
triggers:
  - trigger: state
    entity_id: !input protection_events
    # When a pack returns, its entity shows the last event again.
    not_from: unavailable
    not_to: [unavailable, unknown]
  - trigger: state
    entity_id: !input protection_events
    attribute: protection
    id: same_moment
conditions:
  - "{{ trigger.from_state is not none and trigger.to_state is not none }}"
  - "{{ trigger.to_state.attributes.get('event_type') == 'tripped' }}"
  # Protections that trip together can share a time stamp, which is the entity's state.
  - "{{ trigger.id != 'same_moment' or trigger.from_state.state == trigger.to_state.state }}"
variables:
  battery: "{{ device_name(trigger.entity_id) }}"
  protection: "{{ trigger.to_state.attributes.get('protection') if trigger.to_state }}"
  summary: "{{ trigger.to_state.attributes.get('summary') if trigger.to_state }}"
actions: !input notify
