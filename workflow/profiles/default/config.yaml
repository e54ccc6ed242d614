# `groundswell run` always starts from these options.
scheduler: greedy  # the default solver doubles the time that thousands of small jobs take
keep-going: true  # a failed figure must not hold back an alert
max-jobs-per-timespan: 1000/1s
