"""The records of a run or a study, and the pages drawn from them."""
