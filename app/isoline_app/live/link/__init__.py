"""The serial link: a port, the samples and the time that it gives, and a stand-in for it."""
