"""Draws exact trochoids on pen plotters, as fast as the motors allow."""

import serial

# pyserial looks for protocol_sim here, on demand, when someone opens sim://.
serial.protocol_handler_packages.append("trochplot.sim")
