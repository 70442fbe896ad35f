"""The inversions of Tork Qashqai, Saygin & Kennett: vertical (2019), and joint vertical and radial (BILBY)."""
