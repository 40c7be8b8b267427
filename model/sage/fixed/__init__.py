"""The main core's bit-accurate model in plain Python integers. It is the core's specification.

Start at ``lane``, which runs the blocks in order. A module has the name of its block in
``hdl/sage``. Equation numbers are those of Pham, Nallanathan and Liang, "Joint channel and
frequency offset estimation in distributed MIMO flat-fading channels" (2008), whose ``y`` is the
input, ``s`` a pilot, ``e`` the phasor of a carrier frequency offset (CFO), ``h`` a gain and ``x``
a link's hidden data. Offsets are in cycles per sample, where the paper's ``w`` is in radians.
"""
