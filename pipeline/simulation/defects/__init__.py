"""The damage that a study does to its data. Each defect keeps what earlier ones did."""
