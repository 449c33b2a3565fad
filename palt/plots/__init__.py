"""The tables behind plots, which `draw` draws."""
