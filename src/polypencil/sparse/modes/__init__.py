"""The vibration modes of K + λ C + λ² M: the lowest few, or those in a band."""
