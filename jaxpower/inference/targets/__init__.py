"""What is estimated: functions of the distribution, and future values."""
