"""The verdict on a plan: LinCov and safety, held against the requirements."""
