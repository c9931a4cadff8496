"""Raw signals to channels: `fuel_meters` to kg/h, and `strain_gauges` to torque and thrust."""
