"""Bytes to samples: the wire protocol, devices, firmware and the virtual bed."""
