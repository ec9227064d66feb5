"""Many flights of the real flight code, held against LinCov."""
