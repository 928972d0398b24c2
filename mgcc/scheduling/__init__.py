"""The day-ahead stochastic schedule.

"The paper" is Vahedipour-Dahraie et al. (2018), doi:10.1063/1.5027416.
"""
