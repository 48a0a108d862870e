"""Figures. None goes through pyplot, so none needs a screen or changes Matplotlib's global state."""
