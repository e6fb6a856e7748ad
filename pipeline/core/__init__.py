"""What every part shares: data sets, results, statuses, options, errors and limits."""
