"""The papers' own formulas, numbered as they are there. Schemes use the exact error instead.

- `sumcomp` is [S]: Razavikia, da Silva, Fischione, "SumComp: Coding for Digital Over-the-Air
  Computation via the Ring of Integers", IEEE Trans. Commun., 2025.
- `gaussian` is [G]: Razavikia, Gündüz, Fischione, "Towards Optimal Constellation Design for
  Digital Over-the-Air Computation".
- `cauchy` is [C]: Razavikia, Gündüz, Fischione, "Optimal QAM Constellation for Over-the-Air
  Computation in the Presence of Heavy-Tailed Channel Noise".

Every function takes `snr_db` in this project's convention (see `Noise`), and `levels` as levels
per real axis, least significant first.
"""
