"""What is wrong with one data set: each defect, with its evidence and its rows or columns."""
