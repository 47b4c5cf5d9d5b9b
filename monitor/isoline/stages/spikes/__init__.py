"""Finds pacemaker spikes at the recording's own rate, and cuts them out.

Thakor and Zhu (1991) take the spikes as given. Here they are `sharp`, as a diagnostic recorder
leaves them, or `ringing`, as a monitor's steep filter does, or are marked on a device's `channel`.
"""
