"""Finding frames in a long recording, when no arrival, offset or gain is known.

Each block of each antenna loses its steady carriers (``carriers``) and is scanned for every pilot
(``scan``). The peaks are fitted and cancelled in rounds, which uncovers weaker ones (``pursuit``).
Each arrival is then weighed against what is left (``evidence``), and grouped (``frames``).
"""
