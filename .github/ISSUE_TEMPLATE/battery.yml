name: Report a battery
description: It works, it is not found, or it shows a wrong value.
body:
  - type: input
    id: battery
    attributes:
      label: Battery
      description: The make and model on its label, and the board's model if the phone app shows it.
    validations:
      required: true
  - type: dropdown
    id: link
    attributes:
      label: How is it connected?
      options: [Bluetooth, Bluetooth proxy, UART, RS485 or RS232, TCP gateway, ESPHome serial proxy, CAN]
    validations:
      required: true
  - type: textarea
    id: outcome
    attributes:
      label: What happens?
      description: >-
        Give any error message, and what the phone app or a meter shows at the same moment: voltage, current, capacity and
        state of charge. Unlike the report, a pasted message may hold the battery's address.
    validations:
      required: true
  - type: textarea
    id: report
    attributes:
      label: Report
      description: >-
        Drag in the file from `jbd-bms doctor LINK --report my-battery.json`, or from "Download diagnostics" on the
        integration's page in Home Assistant. Addresses, serial numbers and passwords are taken out. A name that you gave
        the Bluetooth module is not.
  - type: checkboxes
    id: licence
    attributes:
      label: May it become a test?
      options:
        - label: The report may be added to this project under the MIT licence.
