"""The compliance report: what each chapter says, and the files that go beside it."""
