"""What the DAGs run: stages, gates and reports, and the local Airflow."""
