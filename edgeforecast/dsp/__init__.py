"""Filter design, quantisation, resampling and the float reference."""
