"""From measuring to deciding: roughness, growth, the forecast, when to clean, and CII."""
