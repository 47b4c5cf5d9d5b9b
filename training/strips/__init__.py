"""The strips of one lead that the network learns from: real ones, and those built of real waves."""
