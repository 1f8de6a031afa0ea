"""The implant: firmware, emulated processors, boards, faults and the energy model.

Like a real board, it gets an exported folder and ADC samples, and gives back telemetry. It imports
nothing from `edgeforecast`, and is internal to it.
"""
