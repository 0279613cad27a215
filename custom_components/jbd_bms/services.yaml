backup_settings:
  fields:
    device_id: &device
      required: true
      selector:
        device:
          integration: jbd_bms

restore_settings:
  fields:
    device_id: *device
    file:
      required: true
      example: House_battery-20260102-030405.txt
      selector:
        text:
    force:
      default: false
      selector:
        boolean:
