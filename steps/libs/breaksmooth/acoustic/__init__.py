"""Models of sound: GMMs and HMMs, the networks and the evidence that they leave, and changes of speaker.

Time has four units: seconds, frames of 10 ms, steps of 20 ms, and cells of 80 ms.
"""
