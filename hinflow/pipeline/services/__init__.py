"""The local Airflow, and the runs started on it from outside."""
