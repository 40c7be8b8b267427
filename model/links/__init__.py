"""The float estimator of real links, which arrive apart, through echoes and among other signals.

A link is a small set of basis waveforms that share one carrier frequency offset (CFO): its pilot,
at the delay of each of its paths. A carrier is a link whose waveform is constant.
"""
