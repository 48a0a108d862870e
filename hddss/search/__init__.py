"""The search algorithms, as compiled steps: arrays in, arrays out."""
