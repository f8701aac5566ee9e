"""The compliance report: the content of each chapter, and the files that accompany it."""
